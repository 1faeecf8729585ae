"""The work of `forecast` and `assess`."""
