"""Talks to equipment. A `Link` is all that the runtime needs of it."""
