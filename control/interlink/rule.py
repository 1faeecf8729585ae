"""How much the converter should carry. The live controller and the sizing study both ask here."""

from typing import Annotated

from pydantic import AfterValidator


def _around_zero(band: tuple[float, float]) -> tuple[float, float]:
    if not band[0] <= 0 <= band[1]:
        raise ValueError("a band lies around 0, lowest first, such as [-10, 10]")
    return band


Band = Annotated[tuple[float, float], AfterValidator(_around_zero)]
"""The lowest and the highest surplus that a side can balance by itself, in kW."""


def transfer_kw(surplus1_kw: float, surplus2_kw: float, band1: Band, band2: Band) -> float:
    """From side 1 to side 2. A surplus is supply less demand."""
    if surplus1_kw < 0:
        return 0.0 if surplus2_kw < 0 else 0.0 - transfer_kw(surplus2_kw, surplus1_kw, band2, band1)
    excess1_kw, room2_kw = surplus1_kw - band1[1], band2[1] - surplus2_kw
    if room2_kw < 0:
        return 0.0 if excess1_kw > 0 else max(room2_kw, excess1_kw)  # side 1 takes what it has room for
    # Side 1 sheds its excess, or gives up to all its surplus to bring side 2 into its band: the larger.
    return max(min(excess1_kw, room2_kw), min(band2[0] - surplus2_kw, surplus1_kw), 0.0)
