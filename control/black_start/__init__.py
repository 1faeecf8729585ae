"""Black start from PV and a grid-forming battery, after Li et al., IEEE Access 7 (2019)."""

from .controller import BlackStart

CONTROLLER = BlackStart
