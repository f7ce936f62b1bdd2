"""Minimising residuals over the unit cube: a coarse search, then local ones from its best points.

A local search is dropped by what the earlier ones found. Threads run some ahead, on what is known so far, and
each is then judged in its turn. So the result is that of one thread.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from time import perf_counter

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.calibration.descent import exact_fit
from xlcdo._engine.calibration.local_search import LocalSearch, Minimum, Stop
from xlcdo._engine.calibration.trials import Trials
from xlcdo._threads import gather

# A search this near an earlier one's path, and no better, would only follow it.
_SAME = 0.01
# A search is dropped if this many times its last three steps' gain would not beat the best minimum.
_PATIENCE = 10
# Searches after these first ones start only while the points priced are under the budget for each axis.
_SURE_SEARCHES, _BUDGET = 3, 200
# Running ahead wastes some prices. One that takes this many seconds is better shared among threads itself.
_LONG_PRICE = 0.006
# A search that runs ahead stops this near an earlier one, and goes on only if its turn allows.
_MEETING = 4 * _SAME
_COARSE_SHARE = 0.3


@dataclass(frozen=True)
class _Start:
    point: Floats
    done: float
    stage: str
    place: int = 0
    sure: bool = True


@dataclass(frozen=True, eq=False)
class _Run:
    """A local search, begun when so many had been `judged`. It has `found` nothing if it was dropped."""

    start: _Start
    judged: int
    search: LocalSearch
    found: Minimum | None


class Search:
    """`step` and `tolerance` are as in `LocalSearch`."""

    def __init__(self, trials: Trials, step: float, tolerance: float) -> None:
        self._trials, self._step, self._tolerance = trials, step, tolerance
        self._best: Minimum | None = None
        self._judged = 0
        # By their starts' places, the paths so far.
        self._unjudged: dict[int, list[Stop]] = {}
        # The points, each with its cost last, of the local searches that have ended.
        self._trodden: Floats | None = None

    def minimum(
        self, dimensions: int, starts: Sequence[Floats], points: int, searches: int
    ) -> Minimum | None:
        """The best of the local minima; each of `starts` begins a search of its own."""
        trials, coarse = self._trials, _spread_out(dimensions, points)
        began = perf_counter()
        trials.price_together([*coarse, *starts], _COARSE_SHARE)
        long = perf_counter() - began > _LONG_PRICE * len(coarse)
        chosen = [start for start in starts if trials.priced(start)]
        for index in np.argsort([trials.cost(point) for point in coarse], kind="stable"):
            if len(chosen) == len(starts) + searches:
                break
            # Neighbours of a start would mostly find its minimum again.
            apart = all(np.abs(coarse[index] - start).max() > 0.2 for start in chosen[len(starts) :])
            if trials.priced(coarse[index]) and apart:
                chosen.append(coarse[index])
        ordered = [
            _Start(
                point,
                _COARSE_SHARE + (1 - _COARSE_SHARE) * index / len(chosen),
                f"Local search {index + 1} of {len(chosen)}",
                place=index,
                sure=index < len(starts) + _SURE_SEARCHES,
            )
            for index, point in enumerate(chosen)
        ]
        for together in [[start] for start in ordered] if long else [ordered]:
            gather(self._run, together, self._judge)
        if (best := self._best) is not None and best.idle.any():
            # On a plateau nothing shows the way, so come at it again from the middle.
            self._judge(self._run(_Start(np.where(best.idle, 0.5, best.point), 1.0, "Last steps")))
        return self._best

    def refined(self, start: Floats) -> Minimum:
        """The local minimum next to a point that has a price."""
        found = self._run(_Start(start, 1.0, "Last steps")).found
        assert found is not None
        return found

    def _wanted(self, start: _Start) -> bool:
        """Once it is not, it never is again."""
        if (best := self._best) is not None and best.cost < exact_fit(self._trials.squared):
            return False
        return start.sure or len(self._trials.asked) <= _BUDGET * len(start.point)

    def _run(self, start: _Start) -> _Run:
        trials, judged = self._trials.branch(start.done, start.stage), self._judged

        def futile(path: list[Stop]) -> bool:
            return not self._wanted(start) or self._meets_earlier(start, path[-1]) or self._futile(path)

        search = LocalSearch(trials, self._step, self._tolerance, futile)
        self._unjudged[start.place] = search.path
        begins = self._wanted(start) and trials.priced(start.point)
        return _Run(start, judged, search, search.minimum(start.point) if begins else None)

    def _meets_earlier(self, start: _Start, stop: Stop) -> bool:
        earlier = [path[-1] for place, path in self._unjudged.copy().items() if place < start.place and path]
        return any(np.abs(each.point - stop.point).max() < _MEETING for each in earlier)

    def _futile(self, path: list[Stop]) -> bool:
        """Whether a search has come to the path of an earlier one, or is settling above the best minimum."""
        (point, cost, _), trodden, best = path[-1], self._trodden, self._best
        if trodden is not None:
            near = np.abs(trodden[:, :-1] - point).max(axis=1) < _SAME
            if (near & (cost >= trodden[:, -1])).any():
                return True
        if best is None or not best.converged or len(path) < 4:
            return False
        return _PATIENCE * (path[-4].cost - cost) < cost - best.cost

    def _judge(self, run: _Run) -> None:
        if not self._wanted(run.start):
            return
        path, found, asked = run.search.path, run.found, run.search.trials.asked
        if run.judged < self._judged and path:
            # It ran ahead, and so may have gone too far or been dropped too soon.
            if end := next((end for end in range(1, len(path) + 1) if self._futile(path[:end])), 0):
                path, found, asked = path[:end], None, dict(islice(asked.items(), path[end - 1].asked))
            elif found is None:
                self._judge(self._run(run.start))
                return
        self._trials.asked.update(asked)
        if trodden := path[:-1] if found is None else path if found.converged else []:
            rows = [[*point, cost] for point, cost, _ in trodden]
            self._trodden = np.array(rows) if self._trodden is None else np.vstack((self._trodden, rows))
        best = self._best
        if found and (best is None or found.cost < best.cost * (1 - (1e-6 if best.converged else -1e-9))):
            self._best = found
        del self._unjudged[run.start.place]
        # Last, since a run that begins at this count is not checked again.
        self._judged += 1


def _spread_out(dimensions: int, count: int) -> Floats:
    if dimensions == 1:
        return np.linspace(0.02, 0.98, count)[:, None]
    from scipy.stats import qmc

    # Unscrambled, so that every run looks in the same places. The first point is a corner.
    return qmc.Halton(dimensions, scramble=False).random(count + 1)[1:]
