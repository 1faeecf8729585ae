"""A plant that can say no: its own physics and protection, served over the real protocols."""
