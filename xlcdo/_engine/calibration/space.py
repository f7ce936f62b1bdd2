"""A model's free parameters as a unit cube."""

from dataclasses import dataclass
from math import inf, log

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.calibration.local_search import EDGE
from xlcdo._engine.models.catalogue import build_model
from xlcdo._engine.models.model import Model, Values
from xlcdo._engine.models.parameters import LOSS_GIVEN_DEFAULT, Parameter
from xlcdo._engine.models.spec import LGD


@dataclass(frozen=True)
class Space:
    """Each free parameter's range may depend on the held ones, and on the free ones before it."""

    model: type[Model]
    held: Values
    free: list[Parameter]

    @property
    def joint_axes(self) -> int:
        """How many of the first axes the model lays out itself: all its own, if none of them is held."""
        own = list(self.model.parameters)
        return len(own) if self.model.search.reparametrisation and self.free[: len(own)] == own else 0

    def _range(self, parameter: Parameter, chosen: Values) -> tuple[float, float]:
        if parameter is LOSS_GIVEN_DEFAULT:
            assert parameter.search is not None
            return parameter.search
        return self.model.search_range(parameter, chosen)

    def values(self, point: Floats) -> dict[str, float | str]:
        chosen, shares, joint_axes = dict(self.held), point.tolist(), self.joint_axes
        if joint_axes and (reparametrisation := self.model.search.reparametrisation):
            chosen |= reparametrisation(shares[:joint_axes])
        for parameter, share in zip(self.free[joint_axes:], shares[joint_axes:], strict=True):
            chosen[parameter.name] = _value_at(share, *self._range(parameter, chosen), parameter.logarithmic)
        return chosen

    def point(self, values: Values, first: Floats) -> Floats:
        """The point nearest to `values`, with a parameter that they lack at the low end of its range.

        The axes that the model lays out are taken from `first`.
        """
        shares = np.zeros(len(self.free))
        shares[: self.joint_axes] = first[: self.joint_axes]
        for axis, parameter in list(enumerate(self.free))[self.joint_axes :]:
            before = Space(self.model, self.held, self.free[:axis]).values(shares[:axis])
            low, high = self._range(parameter, before)
            value = min(max(float(values.get(parameter.name, low)), low), high)
            if high > low:
                shares[axis] = _share_at(value, low, high, parameter.logarithmic)
        return shares

    def goes_on(self, point: Floats, axis: int) -> bool:
        """Whether the model takes values beyond the nearer face of the cube along this axis."""
        parameter, face = self.free[axis], point.copy()
        face[axis] = round(point[axis])
        outwards, values = 1 if face[axis] else -1, self.values(face)
        if values[parameter.name] == inf:
            return False
        try:
            if axis < self.joint_axes:
                face[axis] += outwards * EDGE
                values = self.values(face)
            else:
                values[parameter.name] = float(values[parameter.name]) + outwards * 1e-6
            if parameter is LOSS_GIVEN_DEFAULT:
                return parameter.allows(float(values[LGD]))
            build_model(self.model, {name: value for name, value in values.items() if name != LGD})
        except ValueError:
            return False
        return True


def _value_at(share: float, low: float, high: float, logarithmic: bool) -> float:
    """A range with no upper end is even in the reciprocal, so that infinity itself can be found."""
    if share == 1:
        return high
    if high == inf:
        return low / (1 - share)
    value = low * (high / low) ** share if logarithmic else low + (high - low) * share
    return min(max(value, low), high)


def _share_at(value: float, low: float, high: float, logarithmic: bool) -> float:
    if high == inf:
        return 1 - low / value
    return log(value / low) / log(high / low) if logarithmic else (value - low) / (high - low)
