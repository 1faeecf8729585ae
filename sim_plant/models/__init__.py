"""One module per simulated device. A scenario picks one by its name, which defaults to the kind."""
