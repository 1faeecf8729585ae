"""Emergency dispatch of a battery for an island's gensets, after Zhou et al., IEEE Access 7 (2019)."""

from .controller import FaultDetector

CONTROLLER = FaultDetector
