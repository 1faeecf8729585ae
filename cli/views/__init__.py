"""What a command prints, where that is too much for its own module."""
