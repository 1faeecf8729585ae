"""The best wiring of a small array, by trying every order of every column that could still win."""

import math
from functools import cache
from itertools import permutations

import numpy as np

from .rows import Floats, Ints

_MOST_MODULES = 36
_MOST_ROWS = 8
# Beyond this many partial wirings in one step only the most even are followed, and the proof is lost.
_MOST_TRIED = 400_000


def is_small(rows: int, columns: int) -> bool:
    return rows <= _MOST_ROWS and rows * columns <= _MOST_MODULES and min(rows, columns) > 1


@cache
def _orders(rows: int) -> Ints:
    return np.array(list(permutations(range(rows))))


def better_order(light: Floats) -> Ints | None:
    """Indices that rearrange each column so that the least row sum is highest, if it can be raised."""
    rows, columns = light.shape
    to_beat = light.sum(axis=1).min() + 1e-6
    first, *middle, last = np.argsort(-light.std(axis=0), kind="stable").tolist()
    most_from = np.sort(light, axis=0)[::-1].cumsum(axis=0)
    sums = light[None, :, first]
    chosen = np.zeros((1, 0), np.intp)
    for done, column in enumerate(middle, start=1):
        tried = (sums[:, None] + light[_orders(rows), column]).reshape(-1, rows)
        rising = np.sort(tried)
        # The m weakest rows can at best get the m brightest modules of each column to come.
        hope = rising.cumsum(axis=1) + most_from[:, [*middle[done:], last]].sum(axis=1)
        alive = np.flatnonzero((hope > to_beat * np.arange(1, rows + 1)).all(axis=1))
        if not len(alive):
            return None
        # Partial wirings with the same row sums have the same future.
        alive = alive[np.unique(rising[alive] @ np.sqrt(np.arange(rows) + math.pi), return_index=True)[1]]
        if done < len(middle):
            alive = alive[np.argsort(tried[alive].var(axis=1))[: _MOST_TRIED // math.factorial(rows)]]
        parent, order = np.divmod(alive, math.factorial(rows))
        sums, chosen = tried[alive], np.column_stack([chosen[parent], order])
    # The last column needs no search: its brightest module goes to the weakest row.
    falling = np.argsort(-light[:, last], kind="stable")
    weakest = (np.sort(sums) + light[falling, last]).min(axis=1)
    if weakest.max() < to_beat:
        return None
    winner = int(weakest.argmax())
    result = np.empty((rows, columns), np.intp)
    result[:, first] = np.arange(rows)
    result[:, middle] = _orders(rows)[chosen[winner]].T
    result[np.argsort(sums[winner]), last] = falling
    return result
