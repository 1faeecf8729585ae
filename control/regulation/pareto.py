"""Fronts of two objectives, both to be made small. `costs` has a row for each point."""

import numpy as np

from .rows import Floats, Ints


def non_dominated(costs: Floats) -> Ints:
    """The front's points, by rising first cost. Of equal points, the first."""
    order = np.lexsort((costs[:, 1], costs[:, 0]))
    second = costs[order, 1]
    front: Ints = order[second < np.minimum.accumulate(np.append(np.inf, second))[:-1]]
    return front


def ideal_point(costs: Floats) -> int:
    """The paper's choice: the least weighted distance from the best of each objective."""
    spans = np.ptp(costs, axis=0)
    if not spans.all():
        return int(costs.sum(axis=1).argmin())
    squares = ((costs - costs.min(axis=0)) / spans) ** 2
    inverse = 1 / squares.sum(axis=0)
    return int((squares @ (inverse / inverse.sum()) ** 2).argmin())
