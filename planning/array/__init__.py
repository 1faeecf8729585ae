"""The best wiring for one shaded PV array."""
