"""Edits of the site while the gateway runs, and the versions that it has run."""
