"""The gateway: the cycle, the arbiter, solver workers and the API."""
