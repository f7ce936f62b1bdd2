"""Losses under a nested copula, by quadrature over the outer frailty and each sector's own, or by paths."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import log_ndtr, loggamma

from xlcdo._arrays import Floats, Ints
from xlcdo._engine.kernels.distribution import LossDistribution
from xlcdo._engine.kernels.rises import add_rises
from xlcdo._engine.kernels.vector.lanes import WIDTH
from xlcdo._engine.methods.sector_paths import simulate_triggers
from xlcdo._engine.methods.sectors import Sector, SectorLosses
from xlcdo._engine.methods.states import LossRequest, pieces
from xlcdo._engine.models.archimedean import exchangeable
from xlcdo._engine.models.archimedean.frailties import TAIL, covering
from xlcdo._engine.models.archimedean.generators import Generator
from xlcdo._engine.models.archimedean.samplers import log_exponential
from xlcdo._engine.models.sectors.model import OuterStates, SectorNodes
from xlcdo._threads import mapped
from xlcdo._threads.handover import mostly_numpy

# While the names' V h add up to less than this, V might as well be zero.
_QUIET = 1e-10
# How far in log s the filter looks.
_FILTER_REACH = 11.0
_BLOCK = 256


class SectorFrailty:
    """Integration over a sector's frailty W, given the outer V, on one even grid of log W for all V.

    W has a closed form only for its Laplace transform. That is enough: a smooth function of log W is a sum of
    smoothed steps, one between each two nodes, and each such step is a sum of exp(-s W) over complex s. So
    the steps' expectations come from filtering the transform along a ray of s. The ray lies close to the
    imaginary axis, where the transform keeps the fine detail that it loses on the real one.
    """

    def __init__(self, outer: Generator, inner: Generator, low: float, high: float, names: int) -> None:
        self._step = step = 0.55 / math.sqrt(0.65 * names + 9)
        self.logs = covering(low, high, step)
        self._angle = math.pi / 2 - 2.3 * step
        self._margin = math.ceil(_FILTER_REACH / step)
        # The transform is sampled twice a step, from the first midpoint less the margin.
        halves = np.arange(2 * (len(self.logs) + 2 * self._margin)) + 1 - 2 * self._margin
        self._exponents = outer.log_exponent(inner, 1j * self._angle - (self.logs[0] + step / 2 * halves))
        # Bounds on log g that fall steadily along the grid.
        sizes = self._exponents.real[2 * self._margin : -2 * self._margin : 2]
        self._most = np.maximum.accumulate(sizes[::-1])[::-1]
        self._least = np.minimum.accumulate(sizes) + math.log(math.cos(self._angle))

    def steps(self, frailties: Floats) -> tuple[int, Floats]:
        """The first node that matters at these log V and, by V, the expected step after each from it on."""
        margin = self._margin
        first = max(int(np.searchsorted(-self._least, frailties[0] - math.log(TAIL))) - margin, 0)
        last = min(int(np.searchsorted(-self._most, frailties[-1] + TAIL)) + margin, len(self.logs) - 1)
        logs = self._exponents[2 * first : 2 * (last + 2 * margin)] + frailties[0]
        exponents = np.exp(np.minimum(logs.real, 50.0) + 1j * logs.imag)
        size = 2 * fft.next_fast_len(last - first + 2 * margin)
        gains = self._filter(size)

        def filtered(rows: slice) -> Floats:
            scaled = np.outer(-np.exp(frailties[rows] - frailties[0]), exponents)
            transforms = np.exp(scaled, out=np.zeros_like(scaled), where=scaled.real > -TAIL)
            spectra = fft.fft(transforms, size) * gains
            # Folding the spectrum keeps every second sample.
            found = fft.ifft(spectra[:, : size // 2] + spectra[:, size // 2 :]).real / 2
            return 1 - found[:, margin : margin + last - first]

        with mostly_numpy():
            return first, np.vstack(mapped(filtered, pieces(len(frailties), 2 * size)))

    def _filter(self, size: int) -> np.ndarray:
        """The spectrum of a smoothed step over that of 1 - exp(-s W), on the side where that is large."""
        step = self._step
        frequencies = 2 * math.pi * np.fft.fftfreq(size, step / 2)
        half_turns = np.minimum(np.abs(frequencies) * step / math.pi, 1.95)
        passed = log_ndtr(frequencies / 1.2) + log_ndtr((1 - half_turns) / 0.095)
        gain = np.exp(passed - loggamma(1 + 1j * frequencies) - self._angle * frequencies)
        return 2 * gain / np.sinc(half_turns / 2)


def nested_states(outer: Generator, inner: Generator, losses: SectorLosses) -> Iterable[OuterStates]:
    default, counts = losses.request.default, losses.request.pool.counts
    rule = outer.rule(exchangeable.frailty_step(int(counts.sum())))
    firsts, lasts = exchangeable.windows(
        rule.logs, *exchangeable.Exposures.of(outer, default, counts).span(_QUIET)
    )
    below, above = np.cumsum(rule.weights) - rule.weights, np.cumsum(rule.weights[::-1])[::-1] - rule.weights

    exposures = exchangeable.Exposures.of(inner, default, counts)
    low, high = exposures.span(_QUIET)
    # Where no name is in doubt, any grid will do.
    least, most = (low.min(), high.max()) if (low < high).any() else (0.0, 1.0)
    frailty = SectorFrailty(outer, inner, least, most, losses.largest_sector)
    by_sector = [exposures.among(sector.rows) for sector in losses.sectors]
    rates = exchangeable.exposure_rates(inner, default) if losses.request.slopes else None
    spans = np.array(
        [np.transpose(exchangeable.windows(frailty.logs, *own.span(_QUIET))) for own in by_sector]
    )

    size = min(_BLOCK, losses.states_at_once, max(2**19 // len(frailty.logs), 8))
    for start in range(firsts.min(), lasts.max() + 1, size):
        stop = min(start + size, lasts.max() + 1)
        dates = np.flatnonzero((firsts < stop) & (lasts >= start))
        if not len(dates):
            continue
        offset, steps = frailty.steps(rule.logs[start:stop])
        # By sector and date, the first and last nodes that matter.
        reaches = (spans - offset).clip(0, steps.shape[1]).tolist()
        for date in dates.tolist():
            first, last = max(firsts[date], start), min(lasts[date], stop - 1)
            weights = rule.weights[first : last + 1].copy()
            weights[0] += below[first] * (first == firsts[date])
            weights[-1] += above[last] * (last == lasts[date])
            mixtures = []
            for sector, own, span in zip(losses.sectors, by_sector, reaches, strict=True):
                left, right = span[date]
                logs = frailty.logs[offset + left : offset + right + 1]
                own_steps = steps[first - start : last - start + 1, left:right]
                own_rates = None if rates is None else rates[date, sector.rows]
                names = _Names(date, own.logs[date], own_rates, outer.rotated)
                mixtures.append(_Mixture(sector, names, logs, own_steps, losses.most_values))
            yield OuterStates(np.full(len(weights), date), weights, mixtures)


@dataclass(frozen=True, eq=False)
class _Names:
    """A sector's names at one date."""

    date: int
    exposures: Floats
    rates: Floats | None
    rotated: bool

    def default(self, logs: Floats) -> Floats:
        return exchangeable.conditional_defaults(
            self.exposures[None], np.zeros(len(logs), np.int64), logs, self.rotated
        )

    def slope(self, logs: Floats) -> Floats | None:
        return None if self.rates is None else exchangeable.slopes(self.exposures + logs[:, None], self.rates)


@dataclass(frozen=True, eq=False)
class _Mixture:
    """`steps[state]` has the expected step after each node of log W but the last."""

    sector: Sector
    names: _Names
    nodes: Floats
    steps: Floats
    most_values: int

    def _pieces(self) -> Iterator[tuple[Floats, Floats]]:
        """Some nodes, and the steps between them. Each piece starts at the last node of the one before."""
        size = max(self.most_values // self.sector.points, 1)
        for start in range(0, max(len(self.nodes) - 1, 1), size):
            yield self.nodes[start : start + size + 1], self.steps[:, start : start + size]

    def distributions(self) -> Floats:
        """That at the first node, and each rise from there."""
        found = np.zeros((len(self.steps), -(-self.sector.points // WIDTH) * WIDTH))
        for piece, (logs, steps) in enumerate(self._pieces()):
            at_nodes = self.sector.distributions(self.names.default(logs))
            add_rises(found, steps, at_nodes, not piece)
        return found[:, : self.sector.points]

    def carried_back(self, values: Floats) -> Iterator[SectorNodes]:
        for piece, (logs, steps) in enumerate(self._pieces()):
            rises, carried = steps.T @ values, np.zeros((len(logs), values.shape[1]))
            carried[0], carried[1:] = 0.0 if piece else values.sum(axis=0), rises
            carried[:-1] -= rises
            dates = np.full(len(logs), self.names.date)
            yield SectorNodes(dates, self.names.default(logs), self.names.slope(logs), carried)


def nested_paths(outer: Generator, inner: Generator, request: LossRequest, numbers: Ints) -> LossDistribution:
    """The paper's own method. A name has defaulted once W h passes an exponential variable of its own."""
    counts, sectors, sign = request.pool.counts, numbers.max() + 1, -1 if outer.rotated else 1
    of_names = np.repeat(numbers, counts)

    def triggers(common: np.random.Generator, own: np.random.Generator, paths: int) -> Floats:
        frailties = outer.draw_nested(inner, common, np.repeat(outer.draw(common, paths), sectors))
        luck = log_exponential(own, paths * len(of_names)).reshape(paths, -1)
        return sign * (luck - frailties.reshape(paths, sectors)[:, of_names])

    return simulate_triggers(
        request, sign * exchangeable.Exposures.of(inner, request.default, counts).logs, triggers
    )
