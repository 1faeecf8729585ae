"""Plans the fewest reads that cover a device's points."""

from collections.abc import Iterable
from typing import NamedTuple

# Reading past a few unused registers is cheaper than another round trip.
MAX_GAP_WORDS = 32


class Span(NamedTuple):
    table: str
    address: int
    words: int
    name: str


class Block(NamedTuple):
    table: str
    address: int
    words: int
    spans: tuple[Span, ...]


def plan_blocks(
    spans: Iterable[Span], max_words: int = 125, max_gap_words: int = MAX_GAP_WORDS
) -> list[Block]:
    """No span is split between two blocks, since its halves could come from different moments."""
    blocks: list[Block] = []
    for span in sorted(spans):
        if blocks and (last := blocks[-1]).table == span.table:
            words = max(last.words, span.address + span.words - last.address)
            if words <= max_words and span.address - last.address - last.words <= max_gap_words:
                blocks[-1] = Block(last.table, last.address, words, (*last.spans, span))
                continue
        blocks.append(Block(span.table, span.address, span.words, (span,)))
    return blocks
