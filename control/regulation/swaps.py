"""Local search on a wiring: two electrical rows exchange their modules in one column, or in two."""

from functools import cache

import numpy as np

from .rows import Flags, Floats, Ints

# These keep the work of one look bounded on large arrays.
_FARTHEST_PARTNER_COLUMN = 12
_MOST_ROWS_AT_ONCE = 16
_TINY = 1e-6


@cache
def _exchanges(columns: int) -> Floats:
    """One column of ones and zeros for each set of array columns that can be exchanged."""
    single = np.eye(columns)
    first, second = np.triu_indices(columns, 1)
    near = second - first <= _FARTHEST_PARTNER_COLUMN
    return np.hstack([single, single[:, first[near]] + single[:, second[near]]])


@cache
def _pairs(rows: int) -> tuple[Ints, Ints]:
    first, second = np.triu_indices(rows, 1)
    return first, second


class Layout:
    """`seats[e, c]` is the physical row of the module that column c has on electrical row e."""

    def __init__(self, irradiance_w_m2: Floats, present: Ints, stuck: Flags, wiring: Ints) -> None:
        self._columns = np.arange(wiring.shape[1])
        self._irradiance_w_m2, self._present, self._stuck = irradiance_w_m2, present, stuck
        self._sets = _exchanges(len(self._columns))
        self.seats = np.argsort(wiring, axis=0)

    @property
    def wiring(self) -> Ints:
        return np.argsort(self.seats, axis=0)

    @property
    def light(self) -> Floats:
        return self._irradiance_w_m2[self.seats, self._columns]

    def sacrifice(self, count: int) -> Ints:
        """Gathers each column's darkest modules on the `count` weakest rows. Returns the other rows."""
        order = np.argsort(self.light.sum(axis=1), kind="stable")
        for column in self._columns if count else ():
            seats, light = self.seats[:, column], self._irradiance_w_m2[:, column]
            lost, kept = (rows[~self._stuck[seats[rows], column]] for rows in np.split(order, [count]))
            while len(lost) and len(kept):
                bright, dark = lost[light[seats[lost]].argmax()], kept[light[seats[kept]].argmin()]
                if light[seats[bright]] <= light[seats[dark]]:
                    break
                seats[[bright, dark]] = seats[[dark, bright]]
        return order[count:]

    def even_out(self, rows: Ints, rng: np.random.Generator | None = None) -> None:
        """Lowers the rows' variance, by whatever does so most for each move, until nothing does."""
        while len(rows) > 1:
            light = self.light
            currents = light.sum(axis=1)
            if len(rows) > _MOST_ROWS_AT_ONCE:
                ends = np.roll(rows[np.argsort(currents[rows])], _MOST_ROWS_AT_ONCE // 2)
                one, other = (ends[side] for side in _pairs(_MOST_ROWS_AT_ONCE))
            else:
                one, other = (rows[side] for side in _pairs(len(rows)))
            handed = (light[one] - light[other]) @ self._sets
            worth = handed * ((currents[one] - currents[other])[:, None] - handed)
            worth[worth < _TINY] = 0.0
            worth /= np.maximum(self._added_moves(one, other), 0) + 0.5
            if rng is not None:
                worth *= rng.uniform(0.5, 1.0, worth.shape)
            if not self._exchange(one, other, worth):
                return

    def take_back_moves(self, rows: Ints, slack: float) -> None:
        """Returns modules to where they are now, while the weakest of `rows` loses at most `slack`."""
        floors = np.full(len(self.seats), -np.inf)
        floors[rows] = self.light.sum(axis=1)[rows].min() * (1 - slack) - _TINY
        every_one, every_other = _pairs(len(self.seats))
        while True:
            light, homes = self.light, self._present[self.seats, self._columns]
            spare = light.sum(axis=1) - floors
            owes = np.zeros((len(homes), len(homes)), bool)
            owes[np.arange(len(homes))[:, None], homes] = True
            related = (owes | owes.T)[every_one, every_other]
            one, other = every_one[related], every_other[related]
            handed = (light[one] - light[other]) @ self._sets
            fits = (handed <= spare[one, None]) & (-handed <= spare[other, None])
            if not len(one) or not self._exchange(one, other, -self._added_moves(one, other) * fits):
                return

    def _added_moves(self, one: Ints, other: Ints) -> Floats:
        homes = self._present[self.seats, self._columns]
        at_home = (homes == np.arange(len(homes))[:, None]).astype(float)
        come_home = (homes[one] == other[:, None]).astype(float) + (homes[other] == one[:, None])
        added: Floats = (at_home[one] + at_home[other] - come_home) @ self._sets
        return added

    def _exchange(self, one: Ints, other: Ints, worth: Floats) -> bool:
        """Makes the best exchange, and those nearly as good between other rows. False if none has worth."""
        if self._stuck.any():
            stuck = self._stuck[self.seats, self._columns]
            worth[(stuck[one] | stuck[other]) @ self._sets > 0] = 0.0
        choices, best = worth.argmax(axis=1), worth.max(axis=1)
        good = np.flatnonzero(best > max(0.0, 0.5 * best.max()))
        touched: set[int] = set()
        for pair in good[np.argsort(-best[good], kind="stable")].tolist():
            a, b = int(one[pair]), int(other[pair])
            if a not in touched and b not in touched:
                touched |= {a, b}
                for column in np.flatnonzero(self._sets[:, choices[pair]]).tolist():
                    self.seats[a, column], self.seats[b, column] = (
                        self.seats[b, column],
                        self.seats[a, column],
                    )
        return bool(touched)
