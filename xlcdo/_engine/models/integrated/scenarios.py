"""A sample of the factors' paths, and one name's law of default along them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from xlcdo._arrays import Floats, Ints
from xlcdo._cache import kept_property
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.special import VECTORISED
from xlcdo._engine.models.integrated.factors import Loadings
from xlcdo._engine.models.integrated.recovery import Ranks, recovery_at
from xlcdo._engine.models.integrated.thresholds import BINS, Bins, binned, threshold
from xlcdo._engine.quadrature.tabulated import Tabulated, look_up
from xlcdo._threads import mapped

# The difference that gives the density of a name's own variable, in units of its width.
_NUDGE = 1e-3


@dataclass(frozen=True, eq=False)
class Binned:
    """The factors' part of a latent variable, on a path at a step, is `values[step, bins[step, path]]`."""

    bins: Bins
    values: Floats


@dataclass(frozen=True, eq=False)
class Scenarios:
    defaults: Binned
    # For recoveries with these `loadings`. The ranks are by step.
    recoveries: Binned
    ranks: list[Ranks]
    loadings: Loadings
    # By step, factor and path, where other loadings will be wanted.
    factors: NDArray[np.float32]

    @classmethod
    def of(
        cls,
        paths: Iterator[tuple[Floats, Floats]],
        shape: tuple[int, int],
        defaults: Loadings,
        recoveries: Sequence[Loadings],
    ) -> "Scenarios":
        """The first `shape[0]` steps of `shape[1]` paths, for the first of the recoveries' loadings."""
        bins, values = np.empty((2, *shape), np.uint16), np.empty((2, shape[0], BINS))
        factors = np.empty((shape[0], 2, shape[1] if len(recoveries) > 1 else 0), np.float32)

        def at_step(given: tuple[int, tuple[Floats, Floats]]) -> Ranks:
            step, (credit, rate) = given
            bins[0, step], values[0, step], _ = binned(defaults.common(credit, rate))
            bins[1, step], values[1, step], weights = binned(recoveries[0].common(credit, rate))
            if factors.size:
                factors[step] = credit, rate
            return Ranks.of(values[1, step], weights)

        ranks = mapped(at_step, enumerate(islice(paths, shape[0])))
        return cls(Binned(bins[0], values[0]), Binned(bins[1], values[1]), ranks, recoveries[0], factors)

    def with_recoveries(self, loadings: Loadings) -> "Scenarios":
        bins, values = np.empty_like(self.recoveries.bins), np.empty_like(self.recoveries.values)

        def at_step(step: int) -> Ranks:
            bins[step], values[step], weights = binned(loadings.common(*self.factors[step].astype(float)))
            return Ranks.of(values[step], weights)

        ranks = mapped(at_step, range(len(self.factors)))
        return replace(self, recoveries=Binned(bins, values), ranks=ranks, loadings=loadings)

    @property
    def nbytes(self) -> int:
        return 2 * (self.defaults.bins.nbytes + 2 * self.defaults.values.nbytes) + self.factors.nbytes

    def severities(self, quantiles: Floats) -> Floats:
        """The expected loss given default, by step and bin, for recoveries with these quantiles."""
        by_step = zip(self.ranks, self.recoveries.values, strict=True)
        return 1 - np.array([ranks.expected(values, quantiles) for ranks, values in by_step])

    def recovered(self, steps: Ints, paths: Ints, normals: Floats, quantiles: Floats) -> Floats:
        """A name's recoveries, given its own variable, were it to default at these steps on these paths."""
        own = self.recoveries
        return _recovered(own.values, own.bins, self._rank_tables, steps, paths, normals, quantiles)

    @kept_property
    def _rank_tables(self) -> Floats:
        return np.array([(each.latent, each.scores) for each in self.ranks])


@kernel(**VECTORISED)
def _recovered(
    values: Floats, bins: Bins, ranks: Floats, steps: Ints, paths: Ints, normals: Floats, quantiles: Floats
) -> Floats:
    found = np.empty(len(paths))
    for index, step in enumerate(steps):
        latent = values[step, bins[step, paths[index]]] + normals[index]
        found[index] = recovery_at(latent, ranks, step, quantiles)
    return found


@dataclass(frozen=True, eq=False)
class DefaultLaw:
    """`chances[step, bin]` of default for a name that is still alive, and `survival[path]` to the end.

    Batches share the paths equally, in order. A batch's chances are greater by `shifts[step, batch]` times
    `slopes[step, bin]`, which are the chances' changes for a unit more of the step's target.
    """

    chances: Floats
    slopes: Floats
    shifts: Floats
    survival: Floats
    # How far the thresholds fall short of the last target.
    shortfall: float

    @classmethod
    def solved(
        cls, scenarios: Scenarios, own: Tabulated, targets: Floats, severities: Floats
    ) -> "DefaultLaw":
        """`targets` are default probabilities by each step's end or, given `severities`, expected losses."""
        common, paths = scenarios.defaults.values / own.width, _paths(scenarios, severities)
        chances, slopes, survival, shortfall = _solve(own.cubics, common, *paths, targets)
        return cls(chances, slopes, np.zeros((len(chances), 1)), survival, shortfall)

    def by_batch(
        self, scenarios: Scenarios, targets: Floats, severities: Floats, batches: int
    ) -> "DefaultLaw":
        """To first order, the laws that the batches would have, had each solved its own thresholds."""
        shifts, survival = _shifts(
            self.chances, self.slopes, *_paths(scenarios, severities), targets, batches
        )
        return replace(self, shifts=shifts, survival=survival)

    def defaults(self, scenarios: Scenarios, paths: Ints, uniforms: Floats) -> tuple[Ints, Floats]:
        """Those of `paths` on which the chance of default passes the path's uniform, and when, in steps."""
        survival = self.survival if len(paths) == len(self.survival) else self.survival[paths]
        hit = np.flatnonzero(uniforms > survival)
        law = self.chances, self.slopes, self.shifts
        return hit, _moments(*law, scenarios.defaults.bins, paths[hit], uniforms[hit])


def _paths(scenarios: Scenarios, severities: Floats) -> tuple[Bins, Floats, Bins]:
    return scenarios.defaults.bins, severities, scenarios.recoveries.bins


@kernel(**VECTORISED)
def _solve(
    cubics: Floats, common: Floats, bins: Bins, severities: Floats, severity_bins: Bins, targets: Floats
) -> tuple[Floats, Floats, Floats, float]:
    """Each step's threshold is solved on the paths' chances of having survived to it."""
    steps, paths = bins.shape
    chances, slopes, survival = np.zeros(common.shape), np.empty(common.shape), np.ones(paths)
    reached, level = 0.0, -1.0
    for step in range(steps):
        # One pass takes the step before out of the survivals, and bins them for this one.
        before = max(step - 1, 0)
        exposed, own, last, spent = np.zeros(common.shape[1]), bins[step], bins[before], chances[before]
        for path in range(paths):
            survival[path] = left = survival[path] - survival[path] * spent[last[path]]
            exposed[own[path]] += (
                left * severities[step, severity_bins[step, path]] if len(severities) else left
            )
        level = threshold(cubics, common[step], exposed, (targets[step] - reached) * paths, level)
        rise = 1e-300
        for place in range(len(exposed)):
            gap = level - common[step, place]
            chances[step, place] = min(max(look_up(cubics, gap), 0.0), 1.0)
            slopes[step, place] = max(look_up(cubics, gap + _NUDGE) - look_up(cubics, gap - _NUDGE), 0.0)
            reached += exposed[place] * chances[step, place] / paths
            rise += exposed[place] * slopes[step, place] / paths
        for place in range(len(exposed)):
            slopes[step, place] /= rise
    for path in range(paths):
        survival[path] *= 1 - chances[steps - 1, bins[steps - 1, path]]
    return chances, slopes, survival, targets[steps - 1] - reached


@kernel(**VECTORISED)
def _shifts(
    chances: Floats,
    slopes: Floats,
    bins: Bins,
    severities: Floats,
    severity_bins: Bins,
    targets: Floats,
    batches: int,
) -> tuple[Floats, Floats]:
    """What each batch falls short of each step's target by, and the survivals once that is made up."""
    steps, size = len(bins), bins.shape[1] // batches
    shifts, survival = np.empty((steps, batches)), np.ones(bins.shape[1])
    shifted = np.empty(chances.shape[1])
    for batch in range(batches):
        first = batch * size
        left = survival[first : first + size]
        for step in range(steps):
            own, usual, reached = bins[step, first : first + size], chances[step], 0.0
            if len(severities):
                severity, places = severities[step], severity_bins[step, first : first + size]
                for path in range(size):
                    reached += left[path] * usual[own[path]] * severity[places[path]]
            else:
                for path in range(size):
                    reached += left[path] * usual[own[path]]
            shifts[step, batch] = shift = (
                targets[step] - (targets[step - 1] if step else 0.0) - reached / size
            )
            for place in range(len(shifted)):
                shifted[place] = 1 - min(max(usual[place] + shift * slopes[step, place], 0.0), 1.0)
            for path in range(size):
                left[path] *= shifted[own[path]]
    return shifts, survival


@kernel(**VECTORISED)
def _moments(
    chances: Floats, slopes: Floats, shifts: Floats, bins: Bins, paths: Ints, uniforms: Floats
) -> Floats:
    found = np.empty(len(paths))
    for index in range(len(paths)):
        before, batch = 1.0, paths[index] * shifts.shape[1] // bins.shape[1]
        for step in range(len(bins)):
            place = bins[step, paths[index]]
            chance = chances[step, place] + shifts[step, batch] * slopes[step, place]
            after = before * (1 - min(max(chance, 0.0), 1.0))
            if after < uniforms[index] or step == len(bins) - 1:
                share = (before - uniforms[index]) / max(before - after, 1e-300)
                found[index] = step + min(share, 1 - 1e-9)
                break
            before = after
    return found
