"""Curtails wind by rotor speed first and pitch last: N-WPCC, after Zhou et al., IEEE Access 7 (2019)."""

from .controller import WindCurtailment

CONTROLLER = WindCurtailment
