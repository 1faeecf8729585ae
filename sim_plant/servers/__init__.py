"""Serves the plant's units on a site's links."""

from .serving import serve_plant

__all__ = ["serve_plant"]
