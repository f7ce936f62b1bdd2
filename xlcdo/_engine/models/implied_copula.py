"""The implied copula: any mixture of states, each with its own level and timing of defaults."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import fsum, log
from typing import Any

import numpy as np

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._cache import kept_property, remember
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.special import VECTORISED, fast_exp
from xlcdo._engine.methods.states import LossRequest, States, pieces
from xlcdo._engine.models.model import FactorModel, Model, Values
from xlcdo._engine.models.parameters import Parameter
from xlcdo._errors import InputError
from xlcdo._threads import stream_of, together

MAX_STATES = 2000
_STATES = Parameter(
    "states",
    "How many states there are, so that a range that is cut short is noticed",
    1,
    MAX_STATES,
    "[]",
    optional=True,
)
_PROBABILITY = Parameter(
    "hazard_H_shape_S",
    "One for each state: the probability of the state with cumulative hazard H and shape S",
    0,
    1,
    "[]",
)
_STATE = re.compile(r"hazard_(\d+(?:\.\d+)?)_shape_(\d+(?:\.\d+)?)", re.ASCII)
_HAZARDS, _SHAPES = (1e-12, 1e6), (0.01, 100.0)
# Probabilities that were pasted as text may have lost a few digits, but no more.
_SUM_TOLERANCE = 1e-6
# Every default probability's clock lies within this of zero, for any hazards and shapes in range.
_FARTHEST = 1e4


def _state_name(hazard: float, shape: float) -> str:
    return "hazard_{}_shape_{}".format(
        *(np.format_float_positional(each, trim="-") for each in (hazard, shape))
    )


# Clocks are shared among threads in groups of this many.
_AT_ONCE = 256


@dataclass(frozen=True)
class ImpliedCopula(FactorModel):
    """In state j a name has defaulted by t with probability 1 - exp(-hazard_j x^shape_j).

    The name's clock x(t) is whatever makes the mean over the states its own default probability P(t). It
    rises with P(t), so any probabilities give a true copula of default times, for any curves. A shape
    under 1 brings a state's defaults forward. It extends Hull and White, "Valuing credit derivatives
    using an implied copula approach".
    """

    name = "implied"
    summary = "A mixture of states that CALIBRATE fits to all the quotes at once"
    example = "implied hazard_0.02_shape_1=0.9 hazard_0.3_shape_1=0.1"
    parameters = (_STATES, _PROBABILITY)

    hazards: tuple[float, ...]
    shapes: tuple[float, ...]
    probabilities: tuple[float, ...]

    @classmethod
    def declared(cls, given: Values) -> tuple[Parameter, ...]:
        return _STATES, *(replace(_PROBABILITY, name=name) for name in given if _STATE.fullmatch(name))

    @classmethod
    def check_names(cls, given: Values) -> None:
        for name in given:
            if name != _STATES.name and not _STATE.fullmatch(name):
                raise InputError(
                    f"model implied: it has no parameter '{name}'. Give the rows that CALIBRATE returns "
                    f"for the model implied, or name states as in '{cls.example}'."
                )

    @classmethod
    def from_checked(cls, values: Mapping[str, Any]) -> Model:
        states = [(*_read_state(name), value) for name, value in values.items() if name != _STATES.name]
        remedy = "Give all the rows that CALIBRATE returns for the model implied, unrounded."
        if not states:
            raise InputError(f"model implied: it has no states. {remedy}")
        if values[_STATES.name] not in (None, len(states)):
            raise InputError(
                f"model implied: it has {values[_STATES.name]:g} states, and {len(states)} are given. "
                f"{remedy}"
            )
        if len(states) > MAX_STATES:
            raise InputError(f"model implied: there are {len(states):,} states. The limit is {MAX_STATES:,}.")
        total = fsum(probability for _, _, probability in states)
        if abs(total - 1) > _SUM_TOLERANCE:
            raise InputError(f"model implied: its probabilities add up to {total:.8g}, not 1. {remedy}")
        hazards, shapes, probabilities = zip(*sorted(state for state in states if state[2] > 0), strict=True)
        return cls(hazards, shapes, tuple(probability / total for probability in probabilities))

    @staticmethod
    def named(
        hazards: Iterable[float], shapes: Iterable[float], chances: Iterable[float]
    ) -> dict[str, float]:
        """The parameters for those of these states that can occur."""
        states = zip(hazards, shapes, chances, strict=True)
        values = {_state_name(hazard, shape): chance for hazard, shape, chance in states if chance > 0}
        return {_STATES.name: len(values), **values}

    def states(self, request: LossRequest) -> Iterable[States]:
        """Date by date, and within a date in the model's order."""
        weights, given = np.array(self.probabilities), self.by_date(request)

        def made(task: tuple[int, slice]) -> States:
            default, slope = given(*task)
            slots = np.full(len(default), task[0])
            return States(slots, weights[task[1]], default, slope if request.slopes else None)

        return stream_of(made, product(range(len(request.times)), pieces(len(weights), len(request.amounts))))

    def by_date(self, request: LossRequest) -> Callable[[int, slice], tuple[Floats, Floats]]:
        """For a date and some states: the default probabilities and their slopes, by state and row."""
        (levels, shapes, _), (clocks, densities) = self._arrays, self._clocks(request.default)
        return lambda date, some: _conditional(clocks[date], densities[date], levels[some], shapes[some])

    def conditional(self, default: Floats) -> tuple[Floats, Floats]:
        """By state, for each of some default probabilities: its value there, and the slope of that."""
        return _conditional(*self._clocks(default), *self._arrays[:2])

    @kept_property
    def _arrays(self) -> tuple[Floats, Floats, Floats]:
        return np.log(self.hazards), np.array(self.shapes), np.array(self.probabilities)

    def _clocks(self, default: Floats) -> Floats:
        """A fit asks for these with its prices, and again with their slopes."""
        key = self, default.shape, default.tobytes()
        return remember(key, lambda: self._solved_clocks(default), default.nbytes)

    def _solved_clocks(self, default: Floats) -> Floats:
        targets, places = remember(
            (_distinct, default.shape, default.tobytes()), lambda: _distinct(default), 3 * default.nbytes
        )
        arrays = self._arrays
        found = together(
            *(partial(_log_clocks, targets[some], *arrays) for some in slices(len(targets), _AT_ONCE))
        )
        return np.hstack(found).take(places, axis=1)


def _distinct(default: Floats) -> tuple[Floats, Ints]:
    return np.unique(np.clip(default, 1e-30, 1 - 1e-14), return_inverse=True)


def _read_state(name: str) -> tuple[float, float]:
    _, hazard, _, shape = name.split("_")
    for noun, text, (low, high) in (("hazard", hazard, _HAZARDS), ("shape", shape, _SHAPES)):
        if not low <= float(text) <= high:
            raise InputError(f"model implied, {name}: the {noun} is out of range. Use {low:g} to {high:g}.")
    return float(hazard), float(shape)


@kernel(forceinline=True, **VECTORISED)
def _state(clock: float, level: float, shape: float) -> tuple[float, float]:
    """The default probability, and its derivative in the logarithm of the clock."""
    hazard = fast_exp(min(level + shape * clock, 6.0))
    survival = fast_exp(-hazard)
    small = hazard * (1 - hazard * (1 / 2 - hazard * (1 / 6 - hazard / 24)))
    return small if hazard < 1e-3 else 1 - survival, shape * hazard * survival


@kernel(**VECTORISED)
def _conditional(clocks: Floats, densities: Floats, levels: Floats, shapes: Floats) -> tuple[Floats, Floats]:
    default, slopes = np.empty((len(levels), len(clocks))), np.empty((len(levels), len(clocks)))
    for state in range(len(levels)):
        chances, rates, level, shape = default[state], slopes[state], levels[state], shapes[state]
        for row in range(len(clocks)):
            chances[row], rate = _state(clocks[row], level, shape)
            rates[row] = rate / densities[row]
    return default, slopes


@kernel(**VECTORISED)
def _log_clocks(targets: Floats, levels: Floats, shapes: Floats, weights: Floats) -> Floats:
    """Where the mean default probability meets each increasing target, and its density there."""
    found = np.empty((2, len(targets)))
    chances, rates = np.empty(len(levels)), np.empty(len(levels))
    clock = steepest = 0.0
    for shape in shapes:
        steepest = max(steepest, shape)
    for index in range(len(targets)):
        low, high, mean, density = -_FARTHEST, _FARTHEST, 0.0, 0.0
        for _ in range(200):
            for state in range(len(levels)):
                chances[state], rates[state] = _state(clock, levels[state], shapes[state])
            mean = density = 1e-300
            for state in range(len(levels)):
                mean += weights[state] * chances[state]
                density += weights[state] * rates[state]
            miss = log(targets[index] / mean)
            if abs(miss) < 1e-14 or high - low < 1e-12:
                break
            low, high = (clock, high) if miss > 0 else (low, clock)
            step = miss * mean / density
            clock += step
            # A Newton step's error is about its square.
            if abs(step) * steepest < 5e-6:
                break
            if not low < clock < high:
                clock = (low + high) / 2
        found[0, index], found[1, index] = clock, density
        if index + 1 < len(targets):
            clock += min(log(targets[index + 1] / targets[index]) * mean / density, 1.0)
    return found
