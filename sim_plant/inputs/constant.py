"""An input that never changes."""

import random

from pydantic import Field

from ...model import Series
from .base import Generated, Generator


class Constant(Generator):
    constant: float = Field(description="Its value.")

    def generate(self, start_wall_s: float, duration_s: float, rng: random.Random) -> Generated:
        return Generated(Series((start_wall_s, start_wall_s + duration_s), (self.constant, self.constant)))


GENERATOR = Constant
