"""Frequency regulation with rewired PV arrays and a battery, after Zhou et al., Front. Energy Res. (2022)."""

from .controller import Regulation

CONTROLLER = Regulation
