"""How tables spell numbers. None of these prints a negative zero."""

_MISSING = "none"


def figure(value: float | None) -> str:
    """Four digits, for a number of any size."""
    if value is None:
        return _MISSING
    return fixed(value, 0) if abs(value) >= 1000 else f"{value:z.4g}"


def fixed(value: float | None, decimals: int) -> str:
    return _MISSING if value is None else f"{value:z,.{decimals}f}"


def percent(share: float | None, decimals: int = 1, signed: bool = False) -> str:
    return _MISSING if share is None else f"{share:{'+' if signed else '-'}z.{decimals}%}"
