"""States of one frailty, given which all names are independent."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats, Ints, owners
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.special import VECTORISED, fast_exp
from xlcdo._engine.methods.states import LossRequest, States, pieces
from xlcdo._engine.models.archimedean.frailties import Rule
from xlcdo._engine.models.archimedean.generators import Generator
from xlcdo._engine.quadrature.resolution import Resolution
from xlcdo._threads import stream_of

# A default probability this near to 0 or 1 counts as that, and its log exposure as infinite.
_CERTAIN = 1e-14
_INFINITE = 1e6
# Slopes at 0 and 1 are limits, taken this far inside. Any nearer, they would lie in a rule's lost tail.
_EDGE = 1e-8
# exp(-V h) is negligible once log(V h) passes this.
_SPENT = math.log(30.0)
# While the names' V h add up to less than this, a distribution is linear in V.
_LINEAR = 1e-5
# A frailty whose logarithm varies less than this moves losses too little for their kinks to matter.
_CLOSEST = 0.1


def frailty_step(names: float) -> float:
    """1.1 times the least change in log V that so many names' defaults can reveal.

    One name's Fisher information about log V is at most 0.65.
    """
    return 1.1 / math.sqrt(0.65 * names + 12)


@dataclass(frozen=True, eq=False)
class Exposures:
    """`logs[date, row]` is log h."""

    logs: Floats
    counts: Ints

    @classmethod
    def of(cls, generator: Generator, default: Floats, counts: Ints) -> "Exposures":
        logs = generator.log_exposures(np.log(np.clip(default, _CERTAIN, 1 - _CERTAIN)))
        sure = -_INFINITE if generator.rotated else _INFINITE
        logs[default < _CERTAIN], logs[default > 1 - _CERTAIN] = -sure, sure
        return cls(logs, counts)

    def among(self, rows: Ints) -> "Exposures":
        return Exposures(np.ascontiguousarray(self.logs[:, rows]), self.counts[rows])

    def span(self, quiet: float) -> tuple[Floats, Floats]:
        """By date, log V where the names' V h add up to `quiet`, and where the last name is spent.

        On a date when no name is in doubt, the first is far above the second.
        """
        doubtful = np.abs(self.logs) < _INFINITE
        logs = np.where(doubtful, self.logs, -_INFINITE)
        largest = logs.max(axis=1)
        total = largest + np.log(np.exp(logs - largest[:, None]) @ self.counts)
        return math.log(quiet) - total, _SPENT - np.where(doubtful, self.logs, _INFINITE).min(axis=1)


def windows(nodes: Floats, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """The first and last of the increasing nodes that it takes to cover each span."""
    first = np.maximum(np.searchsorted(nodes, low) - 1, 0)
    return first, np.clip(np.searchsorted(nodes, high), first, len(nodes) - 1)


def _rule(generator: Generator, names: int, resolution: Resolution) -> Rule:
    step = frailty_step(names * resolution.multiple)
    rule = generator.rule(step)
    if math.isinf(resolution.spacing):
        return rule
    # Half the range of the middle two thirds stands for a standard deviation, which fat tails would swell.
    low, high = np.interp((1 / 6, 5 / 6), np.cumsum(rule.weights), rule.logs)
    closer = max(resolution.spacing * (high - low) / 2, _CLOSEST * resolution.spacing)
    return generator.rule(closer) if closer < step else rule


def frailty_states(generator: Generator, request: LossRequest) -> Iterable[States]:
    counts = request.pool.counts
    default = np.clip(request.default, _EDGE, 1 - _EDGE) if request.slopes else request.default
    exposures = Exposures.of(generator, default, counts)
    rule = _rule(generator, int(counts.sum()), request.resolution)
    first, last = windows(rule.logs, *exposures.span(_LINEAR))

    sizes = last - first + 1
    starts = np.cumsum(sizes) - sizes
    dates = owners(sizes)
    nodes = np.arange(len(dates)) + (first - starts)[dates]
    logs, weights = rule.logs[nodes], rule.weights[nodes]
    # Each end node stands for all beyond it: the lower one at their mean frailty.
    below, above = np.cumsum(rule.weights)[first], np.cumsum(rule.weights[::-1])[::-1][last]
    moments = np.logaddexp.accumulate(rule.logs + np.log(rule.weights))
    weights[starts] = below
    weights[starts + sizes - 1] += above - rule.weights[last]
    logs[starts] = moments[first] - np.log(below)

    rates = exposure_rates(generator, default) if request.slopes else None

    def made(piece: slice) -> States:
        at, frailties = dates[piece], logs[piece]
        slope = None if rates is None else slopes(exposures.logs[at] + frailties[:, None], rates[at])
        conditional = conditional_defaults(exposures.logs, at, frailties, generator.rotated)
        return States(at, weights[piece], conditional, slope)

    return stream_of(made, pieces(len(dates), len(counts)))


def slopes(logs: Floats, rates: Floats) -> Floats:
    """The derivatives of conditional default probabilities, given log(V h) and the `exposure_rates`."""
    scaled = np.clip(logs, -300, 5)
    return np.exp(scaled - np.exp(scaled)) * rates


def exposure_rates(generator: Generator, default: Floats) -> Floats:
    """|d log h / d default|, by a complex step, which is exact to rounding."""
    step = 1e-25
    return np.abs(generator.log_exposures(np.log(default) + 1j * step).imag) / step / default


@kernel(**VECTORISED)
def conditional_defaults(exposures: Floats, dates: Ints, frailties: Floats, rotated: bool) -> Floats:
    """By state and row, from the logarithms of h and V."""
    default = np.empty((len(dates), exposures.shape[1]))
    for state in range(len(dates)):
        own, into, frailty = exposures[dates[state]], default[state], frailties[state]
        for row in range(len(own)):
            into[row] = min(max(own[row] + frailty, -60.0), 4.2)
    flat = default.reshape(-1)
    for index in range(len(flat)):
        flat[index] = fast_exp(flat[index])
    for index in range(len(flat)):
        hazard = flat[index]
        survival = fast_exp(-hazard)
        # Exact zeros spare the recursion its slow arithmetic on vanishing numbers.
        survival = survival if hazard < 60 else 0.0
        chance = 1 - survival if hazard > 1e-4 else hazard * (1 - hazard * (0.5 - hazard * (1 / 6)))
        chance = chance if hazard > 1e-25 else 0.0
        flat[index] = survival if rotated else chance
    return default
