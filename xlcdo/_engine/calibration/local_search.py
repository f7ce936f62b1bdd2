"""A search for the minimum next to one point of the unit cube."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from xlcdo._arrays import Bools, Floats
from xlcdo._engine.calibration.descent import descend, exact_fit, total
from xlcdo._engine.calibration.trials import Trials

_WIDE = 1e-3
_RESTARTS = 3
# A point this near a face of the cube is on it.
EDGE = 1e-4
# At a minimum, none of these steps along an axis gains this share of the cost.
_PROBES, _GAIN = (1e-2, -1e-2, 1e-3, -1e-3, 1e-4, -1e-4), 1e-4


@dataclass(frozen=True)
class Minimum:
    point: Floats
    residuals: Floats
    cost: float
    converged: bool
    # For each axis, whether the residuals ignore it there.
    idle: Bools


class Stop(NamedTuple):
    """A point at which slopes were due, and how many the search had asked for by then."""

    point: Floats
    cost: float
    asked: int


class _FutileError(Exception):
    pass


class LocalSearch:
    """Slopes are differences over `step`. A descent ends at gains under `tolerance` times the cost.

    The search gives up as soon as its path is `futile`, which has no other effect on it.
    """

    def __init__(
        self, trials: Trials, step: float, tolerance: float, futile: Callable[[list[Stop]], bool]
    ) -> None:
        self.trials, self._step, self._tolerance, self._futile = trials, step, tolerance, futile
        self._nothing = exact_fit(trials.squared)
        self.path: list[Stop] = []

    def minimum(self, start: Floats) -> Minimum | None:
        try:
            return self._minimum(start)
        except _FutileError:
            return None

    def _minimum(self, start: Floats) -> Minimum:
        trials = self.trials
        for _ in range(_RESTARTS):
            point, converged = descend(
                trials.residuals, self._jacobian, start, trials.squared, self._step**2, self._tolerance
            )
            on_faces = np.where(point < EDGE, 0.0, np.where(point > 1 - EDGE, 1.0, point))
            if trials.cost(on_faces) <= trials.cost(point) * (1 + 1e-7) + self._nothing:
                point = on_faces
            jacobian = self._jacobian(point)
            onward = self._way_on(point, jacobian)
            if onward is None or not converged or not trials.priced(onward):
                break
            start = onward
        idle = np.abs(jacobian).max(axis=0) < 1e-6
        return Minimum(point, trials.residuals(point), trials.cost(point), converged and onward is None, idle)

    def _jacobian(self, point: Floats) -> Floats:
        trials, point = self.trials, point.clip(0.0, 1.0)
        self.path.append(Stop(point, trials.cost(point), len(trials.asked)))
        if self._futile(self.path):
            raise _FutileError
        columns = np.zeros((trials.size, len(point)))
        around = [
            [point + step * unit for step in (self._step, -self._step) if 0 <= point[axis] + step <= 1]
            for axis, unit in enumerate(np.eye(len(point)))
        ]
        # A wide difference must be central, or it would move the minimum.
        sides = 2 if self._step > _WIDE else 1
        trials.price_together(end for within in around for end in within[:sides])
        for axis, within in enumerate(around):
            ends = [*islice(filter(trials.priced, within), sides), point]
            if len(ends) > 1:
                rise = trials.residuals(ends[0]) - trials.residuals(ends[1])
                columns[:, axis] = rise / (ends[0][axis] - ends[1][axis])
        return columns

    def _way_on(self, point: Floats, jacobian: Floats) -> Floats | None:
        """A neighbour that shows the descent only stalled: it is better, or is downhill and has no price."""
        trials = self.trials
        residuals = trials.residuals(point)
        lower = trials.cost(point) * (1 - max(_GAIN, 10 * self._tolerance)) - 100 * self._nothing
        for unit in np.eye(len(point)):
            for step in (step for step in _PROBES if abs(step) >= min(self._step, _PROBES[0])):
                probe = (point + step * unit).clip(0.0, 1.0)
                promising = total(residuals + jacobian @ (probe - point), trials.squared) < lower
                if promising and (not trials.priced(probe) or trials.cost(probe) < lower):
                    return probe
        return None
