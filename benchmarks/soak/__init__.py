"""Runs the island and the black start for a long time under seeded random faults."""
