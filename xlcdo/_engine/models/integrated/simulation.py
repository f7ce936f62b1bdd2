"""A pool's defaults and recoveries along a sample of the factors' paths."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy import special

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.models.integrated.scenarios import DefaultLaw, Scenarios
from xlcdo._engine.models.integrated.shared import IntegratedModel
from xlcdo._engine.models.integrated.thresholds import own_law
from xlcdo._threads import gather

LOST, RECOVERED = range(2)


def steps_to(time: float, steps_a_year: int) -> int:
    return max(ceil(time * steps_a_year - 1e-9), 1)


def _own_normals(uniforms: Floats) -> Floats:
    """A uniform's leading digits settle the default, which leaves its last ones free for the recovery."""
    return special.ndtri(np.modf(uniforms * 2.0**29)[0] + 2.0**-25)


@dataclass(frozen=True, eq=False)
class Timing:
    """Each name's curve on the model's own steps. Within a step, defaults fall as the curve says."""

    steps_a_year: int
    times: Floats
    # By step and row: the default probability at the step's end.
    default: Floats
    # By date and row: the steps that have passed, with the last one's share of its defaults.
    moments: Floats

    @classmethod
    def of(cls, pool: Pool, times: Floats, steps_a_year: int) -> "Timing":
        begun = np.array([steps_to(time, steps_a_year) for time in times.tolist()])
        ends = pool.curves.default_probabilities(np.arange(begun[-1] + 1) / steps_a_year)
        passed, whole = (
            pool.curves.default_probabilities(times) - ends[begun - 1],
            np.diff(ends, axis=0)[begun - 1],
        )
        shares = np.clip(passed / np.maximum(whole, 1e-300), 0.0, 1.0)
        return cls(steps_a_year, times, ends[1:], begun[:, None] - 1 + shares)

    def first_dates(self, row: int, moments: Floats) -> Ints:
        """The first date by which a default at each of these moments has come."""
        return np.searchsorted(self.moments[:, row], moments, "right")

    def years(self, row: int, moments: Floats) -> Floats:
        ends = np.arange(len(self.default), dtype=np.float64)
        known = np.sort(np.append(ends, self.moments[:, row]))
        return np.interp(moments, known, np.sort(np.append(ends / self.steps_a_year, self.times)))


class _Name(NamedTuple):
    """A row, with the scenarios for its kind of recovery and, where losses are kept, their severities."""

    row: int
    scenarios: Scenarios
    severities: Floats


class _Defaults(NamedTuple):
    """One name's, each with its place among the paths, its moment in steps and the first date after it."""

    row: int
    hit: Ints
    moments: Floats
    dates: Ints
    recoveries: Floats


class Simulation:
    """A name's random numbers depend only on `key` and its place in the portfolio."""

    def __init__(
        self,
        model: IntegratedModel,
        pool: Pool,
        timing: Timing,
        scenarios: Scenarios,
        paths: Ints,
        key: list[int],
    ) -> None:
        """`paths` are those of the scenarios on which defaults are drawn."""
        self._model, self._pool, self._timing = model, pool, timing
        self._scenarios, self._paths, self._key = scenarios, paths, key
        self._laws, self._kinds = model.recovery.kinds(pool)

    def totals(self, batches: int = 0) -> Floats:
        """What the pool has lost and recovered, by case, LOST or RECOVERED, date and path.

        Given `batches`, a second case has the same draws with each batch's own thresholds.
        """
        found = np.zeros((1 + bool(batches), 2, len(self._timing.times), len(self._paths)))

        def add(draws: list[_Defaults]) -> None:
            for into, each in zip(found, draws, strict=True):
                _add_defaults(into, each.dates, each.hit, each.recoveries, self._pool.weights[each.row])

        self._draw_all(batches, add)
        for date in range(1, found.shape[2]):
            found[:, :, date] += found[:, :, date - 1]
        return found

    def defaults(self) -> tuple[Ints, Floats, Floats]:
        """Every default's place among the paths, its time and its loss given default."""
        draws: list[_Defaults] = []
        self._draw_all(0, draws.extend)
        found = [
            (each.hit, self._timing.years(each.row, each.moments), 1 - each.recoveries) for each in draws
        ]
        paths, years, losses = map(np.concatenate, zip(*found, strict=True))
        return paths, years, losses

    def without(self, row: int, totals: Floats) -> Floats:
        """`totals` less what the last of this row's names adds to them."""
        (name,) = self._names([row])
        (law,) = self._default_laws(name)
        return self._without(name, law, totals)

    def _without(self, name: _Name, law: DefaultLaw, totals: Floats) -> Floats:
        row = name.row
        own = self._draw(name, self._uniforms(row, self._pool.counts[row] - 1), law)
        others = totals.copy()
        amounts = self._pool.weights[row] * np.array([1 - own.recoveries, own.recoveries])
        for date, moment in enumerate(self._timing.moments[:, row]):
            gone = own.moments < moment
            others[:, date, own.hit[gone]] -= amounts[:, gone]
        return np.maximum(others, 0.0, out=others)

    def changes(self, bumped: "Simulation", row: int, totals: Floats) -> Iterator[tuple[int, Floats, Floats]]:
        """What one name's other curve does to the distribution: dates, totals by path, and their weights.

        Given a path and the other names, the effect is known exactly, so none of it is left to chance.
        """
        (name,) = self._names([row])
        scenarios, laws = name.scenarios, (*self._default_laws(name), *bumped._default_laws(name))
        others, weight = self._without(name, laws[0], totals), self._pool.weights[row]
        moments = self._timing.moments[:, row], bumped._timing.moments[:, row]
        normals = _own_normals(self._uniforms(row, self._pool.counts[row] - 1))
        survivals, moved = np.ones((2, len(self._paths))), np.zeros(others.shape[1:])
        for step, bins in enumerate(scenarios.defaults.bins):
            chances = survivals * np.array([law.chances[step, bins[self._paths]] for law in laws])
            survivals -= chances
            recoveries = scenarios.recovered(
                np.full(len(normals), step), self._paths, normals, self._quantiles(row)
            )
            amounts = weight * np.array([1 - recoveries, recoveries])
            before, after = (np.clip(each - step, 0.0, 1.0) for each in moments)
            for date in np.flatnonzero(before + after).tolist():
                change = after[date] * chances[1] - before[date] * chances[0]
                moved[date] += change
                yield date, others[:, date] + amounts, change
        for date, change in enumerate(moved):
            yield date, others[:, date], -change

    def _draw_all(self, batches: int, collect: Callable[[list[_Defaults]], object]) -> None:
        """Collect each name's defaults, under each of its `_default_laws`."""

        def tasks() -> Iterator[tuple[_Name, int, list[DefaultLaw] | None]]:
            # One kind of recovery at a time, so that only one kind's tables are kept.
            rows = np.argsort(self._kinds, kind="stable")
            for name in self._names(rows[self._pool.weights[rows] > 0].tolist()):
                count = self._pool.counts[name.row]
                shared = self._default_laws(name, batches) if count > 1 else None
                yield from ((name, copy, shared) for copy in range(count))

        def draw(task: tuple[_Name, int, list[DefaultLaw] | None]) -> list[_Defaults]:
            name, copy, shared = task
            uniforms = self._uniforms(name.row, copy)
            return [self._draw(name, uniforms, law) for law in shared or self._default_laws(name, batches)]

        gather(draw, tasks(), collect)

    def _names(self, rows: list[int]) -> Iterator[_Name]:
        for kind, alike in groupby(rows, self._kinds.item):
            law = self._laws[kind]
            if law.loadings != self._scenarios.loadings:
                self._scenarios = self._scenarios.with_recoveries(law.loadings)
            severities = (
                self._scenarios.severities(law.quantiles) if self._model.keeps_loss else np.empty((0, 0))
            )
            yield from (_Name(row, self._scenarios, severities) for row in alike)

    def _default_laws(self, name: _Name, batches: int = 0) -> list[DefaultLaw]:
        """On all the paths and then, given `batches`, on each batch."""
        model, (row, scenarios, severities) = self._model, name
        targets = self._timing.default[:, row] * (1 - self._pool.recoveries[row] if model.keeps_loss else 1)
        law = DefaultLaw.solved(scenarios, own_law(model.own), targets, severities)
        if law.shortfall > 1e-4:
            raise model.out_of_reach(self._pool, row)
        return [law, law.by_batch(scenarios, targets, severities, batches)] if batches else [law]

    def _uniforms(self, row: int, copy: int) -> Floats:
        generator = np.random.default_rng([*self._key, 1 + int(self._pool.rows[row]), copy])
        return generator.random(len(self._paths))

    def _quantiles(self, row: int) -> Floats:
        return self._laws[self._kinds[row]].quantiles

    def _draw(self, name: _Name, uniforms: Floats, law: DefaultLaw) -> _Defaults:
        row, scenarios, _ = name
        hit, moments = law.defaults(scenarios, self._paths, uniforms)
        in_time = moments < self._timing.moments[-1, row]
        hit, moments = hit[in_time], moments[in_time]
        given = moments.astype(np.int64), self._paths[hit], _own_normals(uniforms[hit]), self._quantiles(row)
        return _Defaults(
            row, hit, moments, self._timing.first_dates(row, moments), scenarios.recovered(*given)
        )


@kernel
def _add_defaults(totals: Floats, dates: Ints, paths: Ints, recoveries: Floats, weight: float) -> None:
    for index, path in enumerate(paths):
        totals[LOST, dates[index], path] += weight * (1 - recoveries[index])
        totals[RECOVERED, dates[index], path] += weight * recoveries[index]
