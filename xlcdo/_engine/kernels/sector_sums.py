"""The distribution of a sum of independent sectors' losses: sum by sum where sums are few, or else by FFT."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.lanes import WIDTH, all_under, column, load, splat, store
from xlcdo._threads.handover import mostly_numpy

# Losses that differ by less than this share of the largest are one loss.
_SAME = 1e-11
# A probability whose square is under this adds nothing to a sum.
_VANISHING = 1e-36
_MOST_SUMS = 2**16
# More sectors than this are joined in pairs first, on shorter transforms.
_AT_ONCE = 8
_MOST_SPECTRA = 2**19


@dataclass(frozen=True, eq=False)
class Sums:
    """Every total, up to a ceiling, of one loss from each sector, and how each is reached.

    Each point of each sector has a run of `targets`, which ends at its place in `stops`: where the totals of
    the earlier sectors go when that point's loss is added. `sizes` are the sectors' numbers of points.
    """

    levels: Floats
    sizes: Ints
    stops: Ints
    targets: np.ndarray

    @classmethod
    def of(cls, losses: Sequence[Floats], ceiling: float, most_work: int) -> "Sums | None":
        """For sectors' losses that start at zero, or None where that would take too many additions."""
        levels, work = np.zeros(1), 0
        runs, targets = [], []
        for own in losses:
            lengths = np.searchsorted(levels, ceiling - own, side="right")
            if (work := work + int(lengths.sum())) > most_work:
                return None
            starts = np.cumsum(lengths) - lengths
            totals = np.repeat(own, lengths) + levels[np.arange(lengths.sum()) - np.repeat(starts, lengths)]
            order = np.argsort(totals, kind="stable")
            new = np.diff(totals[order], prepend=-np.inf) > _SAME * totals.max()
            if len(levels := totals[order[new]]) > _MOST_SUMS:
                return None
            places = np.empty(len(order), np.uint32)
            places[order] = np.cumsum(new) - 1
            runs.append(lengths)
            targets.append(places)
        sizes = np.array([len(own) for own in losses])
        return cls(levels, sizes, np.cumsum(np.concatenate(runs)), np.concatenate(targets))

    @property
    def nbytes(self) -> int:
        return self.levels.nbytes + self.stops.nbytes + self.targets.nbytes

    def add(self, total: Floats, dates: Ints, weights: Floats, parts: Sequence[Floats]) -> None:
        _add_sums(total, dates, weights, np.hstack(parts), self.sizes, self.stops, self.targets)

    def loss_puts(self, weights: Floats, parts: Sequence[Floats], strikes: Floats) -> list[Floats]:
        payoffs = np.maximum(strikes[:, None] - self.levels, 0)
        found = _loss_puts(payoffs, weights, np.hstack(parts), self.sizes, self.stops, self.targets)
        return np.split(found, np.cumsum(self.sizes)[:-1], axis=2)


@dataclass(frozen=True, eq=False)
class Transforms:
    """For sectors whose losses all lie on the same lattice, of so many `points`."""

    unit: float
    points: int
    nbytes = 0

    @property
    def levels(self) -> Floats:
        return self.unit * np.arange(self.points, dtype=np.float64)

    @mostly_numpy()
    def add(self, total: Floats, dates: Ints, weights: Floats, parts: Sequence[Floats]) -> None:
        points = self.points
        while len(parts) > _AT_ONCE:
            pairs = [_spectra(parts[first : first + 2]) for first in range(0, len(parts), 2)]
            parts = [fft.irfft(spectra, size)[:, : min(reach, points)] for spectra, size, reach in pairs]
        spectra, size, reach = _spectra(parts)
        for date in np.unique(dates):
            found = fft.irfft(weights[dates == date] @ spectra[dates == date], size)[: min(reach, points)]
            total[date, : len(found)] += found

    def loss_puts(self, weights: Floats, parts: Sequence[Floats], strikes: Floats) -> list[Floats]:
        points, unit = self.points, self.unit
        size = fft.next_fast_len(max(sum(part.shape[1] - 1 for part in parts) + 1, points), real=True)
        found = [np.empty((len(weights), len(strikes), part.shape[1])) for part in parts]
        at_once = max(_MOST_SPECTRA // (size * len(parts)), 1)
        for states in slices(len(weights), at_once):
            spectra = np.array([fft.rfft(part[states], size) for part in parts])
            later, earlier = np.ones_like(spectra), weights[states, None]
            later[:-1] = np.cumprod(spectra[:0:-1], axis=0)[::-1]
            for into, own, after in zip(found, spectra, later, strict=True):
                under = fft.irfft(earlier * after, size)[:, :points].cumsum(axis=1)
                # The put struck at a level, and a share of the probability under it for the rest of the way.
                at_levels = unit * (under.cumsum(axis=1) - under)
                gaps = np.maximum(strikes[:, None] / unit - np.arange(into.shape[2]), 0)
                below = np.minimum(gaps.astype(np.int64), points - 1)
                into[states] = at_levels[:, below] + unit * (gaps - below) * under[:, below]
                earlier = earlier * own
        return found


def _spectra(parts: Sequence[Floats]) -> tuple[np.ndarray, int, int]:
    """The transform of the parts' sum in each state, its size, and how many points the sum reaches."""
    reach = sum(part.shape[1] - 1 for part in parts) + 1
    size = fft.next_fast_len(reach, real=True)
    spectra = fft.rfft(parts[0], size)
    for part in parts[1:]:
        spectra *= fft.rfft(part, size)
    return spectra, size, reach


@kernel
def _add_sums(
    total: Floats, dates: Ints, weights: Floats, parts: Floats, sizes: Ints, stops: Ints, targets: np.ndarray
) -> None:
    """`parts[state]` holds the sectors' distributions end to end. States advance together, in lanes."""
    points = total.shape[1]
    so_far, following = np.zeros((points, WIDTH)), np.zeros((points, WIDTH))
    zero, vanishing = splat(0.0), splat(_VANISHING)
    for first in range(0, len(weights), WIDTH):
        lanes = min(WIDTH, len(weights) - first)
        for lane in range(lanes):
            so_far[0, lane] = weights[first + lane]
        point = start = 0
        for size in sizes:
            # A loss of zero comes first, and its run covers every total so far.
            length = stops[point] - start
            for _ in range(size):
                chance = column(parts, first, point)
                if not all_under(chance * chance, vanishing):
                    for place in range(stops[point] - start):
                        target = np.int64(targets[np.uint64(start + place)])
                        store(following, target, load(following, target) + chance * load(so_far, place))
                point, start = point + 1, stops[point]
            for place in range(length):
                store(so_far, place, zero)
            so_far, following = following, so_far
        for lane in range(lanes):
            into = total[dates[first + lane]]
            for place in range(points):
                into[place] += so_far[place, lane]
        for place in range(points):
            store(so_far, place, zero)


@kernel
def _loss_puts(
    payoffs: Floats, weights: Floats, parts: Floats, sizes: Ints, stops: Ints, targets: np.ndarray
) -> Floats:
    """The derivatives in `parts[state, point]` of each weighted payoff's expectation, by a reverse pass."""
    strikes, points = payoffs.shape
    found = np.empty((len(weights), strikes, parts.shape[1]))
    # The distributions of the sectors before each one, end to end.
    before = np.zeros((len(sizes) * points, WIDTH))
    put, earlier, lanes = np.zeros((points, WIDTH)), np.zeros((points, WIDTH)), np.zeros((1, WIDTH))
    zero = splat(0.0)
    for first in range(0, len(weights), WIDTH):
        used = min(WIDTH, len(weights) - first)
        for place in range(len(before)):
            store(before, place, zero)
        for lane in range(used):
            before[0, lane] = weights[first + lane]
        point = start = 0
        for sector in range(len(sizes) - 1):
            for _ in range(sizes[sector]):
                chance = column(parts, first, point)
                for place in range(stops[point] - start):
                    target = (sector + 1) * points + np.int64(targets[np.uint64(start + place)])
                    store(
                        before, target, load(before, target) + chance * load(before, sector * points + place)
                    )
                point, start = point + 1, stops[point]
        for strike in range(strikes):
            for place in range(points):
                store(put, place, splat(payoffs[strike, place]))
            point = parts.shape[1]
            for sector in range(len(sizes) - 1, -1, -1):
                for place in range(points):
                    store(earlier, place, zero)
                for _ in range(sizes[sector]):
                    point -= 1
                    start = stops[point - 1] if point else 0
                    chance, own = column(parts, first, point), zero
                    for place in range(stops[point] - start):
                        left = load(put, np.int64(targets[np.uint64(start + place)]))
                        own = own + left * load(before, sector * points + place)
                        store(earlier, place, load(earlier, place) + chance * left)
                    store(lanes, 0, own)
                    for lane in range(used):
                        found[first + lane, strike, point] = lanes[0, lane]
                put, earlier = earlier, put
    return found
