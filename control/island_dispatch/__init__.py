"""Normal dispatch of a wind, biomass, diesel and battery island, after Zhou et al., IEEE Access 7 (2019)."""

from .controller import IslandDispatch

CONTROLLER = IslandDispatch
