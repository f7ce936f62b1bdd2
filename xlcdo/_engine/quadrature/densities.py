"""Densities with one peak, of which a one-factor copula's two parts are made."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._compiling import kernel

_DOUBLINGS = 2.0 ** np.arange(1, 200) - 1
_OFFSETS = np.concatenate((-_DOUBLINGS, _DOUBLINGS, (0.0,)))
_NORMAL_TAILS = [offset * math.exp(-offset * offset) for offset in (15, 7, 3, 1)]
# With more degrees of freedom than this, a Student t variable is normal to rounding error.
NORMAL_NU = 1e12


class Density(ABC):
    """It need not integrate to one: whoever integrates it scales it."""

    @abstractmethod
    def __call__(self, x: Floats) -> Floats: ...

    @property
    def centre(self) -> float:
        """Roughly where the finest detail is: the peak, as a rule."""
        return 0.0

    @property
    @abstractmethod
    def width(self) -> float:
        """Roughly sqrt(-2 / c), for the curvature c of the logarithm at the peak: the finest detail."""

    def doublings(self, tail: float) -> tuple[int, int]:
        """For each side, the n for which less than `tail` lies over 2^n - 1 widths from the centre."""
        return _doublings(self(self.centre + self.width * _OFFSETS), tail)


@kernel
def _doublings(heights: Floats, tail: float) -> tuple[int, int]:
    left = right = 1
    for index in range(len(_OFFSETS) - 1):
        if heights[index] * abs(_OFFSETS[index]) > tail * heights[-1]:
            left, right = (left + 1, right) if _OFFSETS[index] < 0 else (left, right + 1)
    return left, right


@dataclass(frozen=True)
class Normal(Density):
    deviation: float

    def __call__(self, x: Floats) -> Floats:
        return np.exp(-0.5 * (x / self.deviation) ** 2) / self.deviation

    @property
    def width(self) -> float:
        return math.sqrt(2) * self.deviation

    def doublings(self, tail: float) -> tuple[int, int]:
        count = 1 + len(_NORMAL_TAILS) - bisect_right(_NORMAL_TAILS, tail)
        return count, count


@dataclass(frozen=True)
class Student(Density):
    """`scale` times a Student t variable."""

    nu: float
    scale: float = 1.0

    def __call__(self, x: Floats) -> Floats:
        return np.exp(-0.5 * (self.nu + 1) * np.log1p((x / self.scale) ** 2 / self.nu))

    @property
    def width(self) -> float:
        return self.scale * math.sqrt(2 * self.nu / (self.nu + 1))
