"""The island study's parts, and its case for the life cycle."""
