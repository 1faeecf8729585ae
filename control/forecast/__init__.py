"""Short-term PV forecasts by an LSSVM trained on similar days, after Li et al., IEEE Access 7 (2019).

The modules here need numpy, so a controller imports them inside its job.
"""

FEWEST_DAYS = 7
"""With a shorter history, learning does no better than persistence."""
