"""gridloop: a microgrid controller for Linux site gateways."""

__version__ = "0.1.0"
