"""Joins the gateway and the simulated plant, and judges what happened."""
