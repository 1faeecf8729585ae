"""Seeded generators for a scenario's inputs. An input uses the one of its own name, or its `generator`."""
