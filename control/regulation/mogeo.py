"""The multi-objective golden eagle optimiser, for two objectives over the unit cube."""

from collections.abc import Callable

import numpy as np

from .pareto import non_dominated
from .rows import Floats, Ints
from .settings import MogeoSettings

_ATTACK = (0.5, 2.0)
_CRUISE = (1.0, 0.5)
_LANDED = 1e-3


def mogeo(costs_of: Callable[[Floats], Floats], size: int, settings: MogeoSettings) -> tuple[Floats, Floats]:
    """`costs_of` takes a row of `size` numbers for each eagle. Returns the archive's positions and costs."""
    rng = np.random.default_rng(settings.seed)
    eagles = rng.random((settings.eagles, size))
    archive, costs = np.empty((0, size)), np.empty((0, 2))
    for iteration in range(settings.iterations + 1):
        if iteration:
            # One prey each, and no prey twice until all have been given out.
            prey = archive[np.resize(rng.permutation(len(archive)), len(eagles))]
            eagles = _fly(eagles, prey, iteration / settings.iterations, rng)
        archive, costs = np.vstack([archive, eagles]), np.vstack([costs, costs_of(eagles)])
        kept = non_dominated(costs)
        kept = kept[_thinned(costs[kept], settings.archive, rng)]
        archive, costs = archive[kept], costs[kept]
    return archive, costs


def _fly(eagles: Floats, prey: Floats, progress: float, rng: np.random.Generator) -> Floats:
    attack = prey - eagles
    distance = _length(attack)
    towards = attack / distance
    # Cruising most where eagle and prey differ most leaves alone what both already have right.
    cruise = rng.uniform(-1, 1, eagles.shape) * abs(towards)
    cruise -= (cruise * towards).sum(axis=1, keepdims=True) * towards
    attack_pull, cruise_pull = (first + progress * (last - first) for first, last in (_ATTACK, _CRUISE))
    step = rng.random(eagles.shape) * attack_pull * towards
    step += rng.random(eagles.shape) * cruise_pull * cruise / _length(cruise)
    moved: Floats = np.clip(eagles + distance * step, 0.0, 1.0)
    # Steps shrink with the distance, so an eagle that has reached its prey would never move again.
    landed = _length(moved - prey)[:, 0] < _LANDED * np.sqrt(eagles.shape[1])
    moved[landed] = rng.random((landed.sum(), eagles.shape[1]))
    return moved


def _length(vectors: Floats) -> Floats:
    lengths: Floats = np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    return lengths


def _thinned(front: Floats, most: int, rng: np.random.Generator) -> Ints:
    """Drops points by roulette, the crowded ones likelier, and never the two ends."""
    if len(front) <= most:
        return np.arange(len(front))
    gaps = (abs(front[2:] - front[:-2]) / np.ptp(front, axis=0)).sum(axis=1)
    crowding = 1 / (gaps + 1e-9) ** 2
    dropped = 1 + rng.choice(len(gaps), len(front) - most, replace=False, p=crowding / crowding.sum())
    return np.delete(np.arange(len(front)), dropped)
