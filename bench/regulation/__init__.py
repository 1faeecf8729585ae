"""The regulation study's parts."""
