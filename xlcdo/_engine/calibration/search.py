"""Minimising residuals over the unit cube: a coarse search, then local ones from its best points."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from xlcdo._arrays import Bools, Floats
from xlcdo._engine.calibration.descent import descend, exact_fit, total
from xlcdo._errors import InputError
from xlcdo._progress import report_progress
from xlcdo._threads import mapped, together

_WIDE = 1e-3
_RESTARTS = 3
# Stands for the residuals of a point that cannot be priced.
_FAR = 1e9
# A point this near a face of the cube is on it.
EDGE = 1e-4
# A search this near an earlier one's path, and no better, would only follow it.
_SAME = 0.01
# A search is dropped if this many times its last three steps' gain would not beat the best minimum.
_PATIENCE = 10
# Searches after these first ones start only while the points priced are under the budget for each axis.
_SURE_SEARCHES, _BUDGET = 3, 200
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


class _FutileError(Exception):
    """A local search has come to the path of an earlier one, or is settling above the best minimum."""


class Search:
    """`residuals` gives None, or refuses, where there is no price. Their squares, or else sizes, are summed.

    Slopes are differences over `step`. A descent ends at gains under `tolerance` times the cost.
    """

    def __init__(
        self,
        residuals: Callable[[Floats], Floats | None],
        size: int,
        squared: bool,
        step: float,
        tolerance: float,
    ) -> None:
        self._step = step
        self._tolerance = tolerance
        self._compute = residuals
        self._size = size
        self._squared = squared
        self._nothing = exact_fit(squared)
        # The points that this search has asked for, in order, and those that its scouts have priced too.
        self._seen: dict[bytes, Floats | InputError | None] = {}
        self._known: dict[bytes, Floats | InputError | None] = {}
        # Which of the local searches is under way.
        self._under_way = 0.0
        # The points, with their costs, of the current local search and of the earlier ones that ended.
        self._path: list[tuple[Floats, float]] = []
        self._trodden: list[tuple[Floats, float]] = []
        self._to_beat = np.inf
        self._done = 0.0
        self._stage = "Coarse search"

    def minimum(
        self, dimensions: int, starts: Sequence[Floats], points: int, searches: int
    ) -> Minimum | None:
        """The best of the local minima; each of `starts` begins a search of its own."""
        coarse = _spread_out(dimensions, points)
        self._price_together(coarse, progress=0.3)
        costs = [self._cost(point) for point in coarse]
        chosen = [start for start in starts if self._priced(start)]
        for index in np.argsort(costs, kind="stable"):
            # Neighbours of a start would mostly find its minimum again.
            apart = all(np.abs(coarse[index] - start).max() > 0.2 for start in chosen[len(starts) :])
            if len(chosen) < len(starts) + searches and self._priced(coarse[index]) and apart:
                chosen.append(coarse[index])
        scouts = [partial(_Scout(self, index).explore, chosen[index]) for index in range(1, len(chosen))]
        best, *_ = together(partial(self._best_from, chosen, len(starts) + _SURE_SEARCHES), *scouts)
        if best is not None and best.idle.any():
            # On a plateau nothing shows the way, so come at it again from the middle.
            best = self._better(best, np.where(best.idle, 0.5, best.point))
        return best

    @property
    def first_failure(self) -> InputError | None:
        return next((found for found in self._seen.values() if isinstance(found, InputError)), None)

    def refined(self, start: Floats) -> Minimum:
        """The local minimum next to a point that has a price."""
        self._done, self._stage = 1.0, "Last steps"
        return self._local(start)

    def _best_from(self, starts: list[Floats], sure: int) -> Minimum | None:
        best = None
        for index, start in enumerate(starts):
            if index >= sure and len(self._seen) > _BUDGET * len(start):
                break
            self._under_way, self._done = index, 0.3 + 0.7 * index / len(starts)
            self._stage = f"Local search {index + 1} of {len(starts)}"
            best = self._better(best, start)
        self._under_way = np.inf
        return best

    def _better(self, best: Minimum | None, start: Floats) -> Minimum | None:
        """The minimum found from `start`, if it beats `best`."""
        if (best is not None and best.cost < self._nothing) or not self._priced(start):
            return best
        self._path, self._to_beat = [], best.cost if best is not None and best.converged else np.inf
        try:
            found = self._local(start)
        except _FutileError:
            self._trodden += self._path
            return best
        if found.converged:
            self._trodden += self._path
        if best is None or found.cost < best.cost * (1 - (1e-6 if best.converged else -1e-9)):
            return found
        return best

    def _price_together(self, points: Iterable[Floats], progress: float = 0.0) -> None:
        """Ahead of their use, on any number of threads. They are this much more of the whole search."""
        new = [own for point in points if (own := np.clip(point, 0.0, 1.0)).tobytes() not in self._seen]

        def price(index: int) -> None:
            report_progress(self._done + progress * index / len(new), self._stage)
            self._price(new[index])

        mapped(price, [index for index, point in enumerate(new) if point.tobytes() not in self._known])
        self._seen.update((point.tobytes(), self._known[point.tobytes()]) for point in new)
        self._done += progress

    def _price(self, point: Floats) -> Floats | InputError | None:
        if (key := point.tobytes()) not in self._known:
            try:
                self._known[key] = self._compute(point)
            except InputError as failure:
                # A trial value may have no price, as when a loss given default admits no credit curve.
                self._known[key] = failure.with_traceback(None)
        return self._known[key]

    def _residuals(self, point: Floats) -> Floats:
        point = np.clip(point, 0.0, 1.0)
        key = point.tobytes()
        if key not in self._seen:
            report_progress(self._done, self._stage)
            self._seen[key] = self._price(point)
        found = self._seen[key]
        return found.copy() if isinstance(found, np.ndarray) else np.full(self._size, _FAR)

    def _priced(self, point: Floats) -> bool:
        return bool(self._residuals(point)[0] != _FAR)

    def _cost(self, point: Floats) -> float:
        return total(self._residuals(point), self._squared)

    def _jacobian(self, point: Floats) -> Floats:
        point = np.clip(point, 0.0, 1.0)
        cost = self._cost(point)
        if any(cost >= there and np.abs(point - known).max() < _SAME for known, there in self._trodden):
            raise _FutileError
        if len(self._path) > 2 and _PATIENCE * (self._path[-3][1] - cost) < cost - self._to_beat:
            raise _FutileError
        self._path.append((point, cost))
        columns = np.zeros((self._size, len(point)))
        around = [
            [point + step * unit for step in (self._step, -self._step) if 0 <= point[axis] + step <= 1]
            for axis, unit in enumerate(np.eye(len(point)))
        ]
        # A wide difference must be central, or it would move the minimum.
        sides = 2 if self._step > _WIDE else 1
        self._price_together(end for within in around for end in within[:sides])
        for axis, within in enumerate(around):
            ends = [*islice(filter(self._priced, within), sides), point]
            if len(ends) > 1:
                rise = self._residuals(ends[0]) - self._residuals(ends[1])
                columns[:, axis] = rise / (ends[0][axis] - ends[1][axis])
        return columns

    def _local(self, start: Floats) -> Minimum:
        for _ in range(_RESTARTS):
            point, converged = descend(
                self._residuals, self._jacobian, start, self._squared, self._step**2, self._tolerance
            )
            on_faces = np.where(point < EDGE, 0.0, np.where(point > 1 - EDGE, 1.0, point))
            if self._cost(on_faces) <= self._cost(point) * (1 + 1e-7) + self._nothing:
                point = on_faces
            jacobian = self._jacobian(point)
            onward = self._way_on(point, jacobian)
            if onward is None or not converged or not self._priced(onward):
                break
            start = onward
        idle = np.abs(jacobian).max(axis=0) < 1e-6
        return Minimum(point, self._residuals(point), self._cost(point), converged and onward is None, idle)

    def _way_on(self, point: Floats, jacobian: Floats) -> Floats | None:
        """A neighbour that shows the descent only stalled: it is better, or is downhill and has no price."""
        residuals = self._residuals(point)
        lower = self._cost(point) * (1 - max(_GAIN, 10 * self._tolerance)) - 100 * self._nothing
        for unit in np.eye(len(point)):
            for step in (step for step in _PROBES if abs(step) >= min(self._step, _PROBES[0])):
                probe = np.clip(point + step * unit, 0.0, 1.0)
                promising = total(residuals + jacobian @ (probe - point), self._squared) < lower
                if promising and (not self._priced(probe) or self._cost(probe) < lower):
                    return probe
        return None


class _Scout(Search):
    """Runs a later local search on a free thread, only so that the leader finds its points priced.

    Each of the leader's searches depends on those before, so it still makes them all, with the same result.
    """

    def __init__(self, leader: Search, index: int) -> None:
        super().__init__(leader._compute, leader._size, leader._squared, leader._step, leader._tolerance)
        self._leader, self._index = leader, index
        self._known, self._trodden = leader._known, leader._trodden

    def explore(self, start: Floats) -> None:
        if self._leader._under_way < self._index:
            # The leader meets any fault that matters.
            with suppress(Exception):
                self._local(start)

    def _price(self, point: Floats) -> Floats | InputError | None:
        if self._leader._under_way >= self._index:
            raise _FutileError
        self._to_beat = self._leader._to_beat
        return super()._price(point)


def _spread_out(dimensions: int, count: int) -> Floats:
    if dimensions == 1:
        return np.linspace(0.02, 0.98, count)[:, None]
    from scipy.stats import qmc

    # Unscrambled, so that every run looks in the same places. The first point is a corner.
    return qmc.Halton(dimensions, scramble=False).random(count + 1)[1:]
