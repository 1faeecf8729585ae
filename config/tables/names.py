"""Column names, as headers spell them."""

import re
import unicodedata
from functools import lru_cache

from .units import Unit, parse_unit

_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_LONGEST_NAME = 200


def folded(name: str) -> str:
    """The name without its case, spaces and punctuation."""
    return re.sub(r"[^\w+%]|_", "", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(4096)
def split_unit(name: str) -> tuple[str, Unit | None]:
    """`Power (MW)`, `power_mw` and `Power in MW` are all the stem `power` and the unit MW."""
    name = unicodedata.normalize("NFKC", name[:_LONGEST_NAME])
    for match in _BRACKETED.finditer(name):
        if unit := parse_unit(match[1]):
            stem, repeated = split_unit(name[: match.start()] + name[match.end() :])
            return (stem if repeated in (None, unit) else folded(name[: match.start()])), unit
    for match in re.finditer(r"(?<=\S)(?:[\s_]in)?[\s_/,-]+", name):
        if unit := parse_unit(name[match.end() :]):
            return folded(name[: match.start()]), unit
    if joined := re.fullmatch(r"(.*[a-z])([MG]Wh?|kWh?)", name):
        return folded(joined[1]), parse_unit(joined[2])
    return folded(name), None


def same_column(wanted: str, cell: str) -> int:
    """How well a header's cell answers to a name: 3 to the letter, 2 but for spelling, 1 but for the unit."""
    if wanted == cell:
        return 3
    if not folded(wanted) or len(cell) > _LONGEST_NAME:
        return 0
    if folded(wanted) == folded(cell):
        return 2
    (stem, unit), (cell_stem, cell_unit) = split_unit(wanted), split_unit(cell)
    return int(stem == cell_stem and (unit is None or cell_unit is None or unit.ours == cell_unit.ours))
