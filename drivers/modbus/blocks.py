"""Plans the fewest reads that cover a device's points."""

from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple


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


def plan_blocks(spans: Iterable[Span], max_words: int = 125, max_gap_words: int = 32) -> list[Block]:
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


def split_block(block: Block) -> list[Block]:
    """In two: at its widest gap, which is the likeliest thing for a device to refuse, else in the middle."""
    spans = block.spans
    ends = list(accumulate((span.address + span.words for span in spans), max))
    cut = max(
        range(1, len(spans)), key=lambda n: (max(0, spans[n].address - ends[n - 1]), -abs(2 * n - len(spans)))
    )
    return [plan_blocks(part, block.words, block.words)[0] for part in (spans[:cut], spans[cut:])]
