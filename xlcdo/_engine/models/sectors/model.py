"""What a model with sectors provides: states of its outer factor, and in them each sector's own."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._engine.kernels.distribution import LossDistribution, Losses
from xlcdo._engine.methods.sectors import SectorLosses
from xlcdo._engine.methods.settings import Method
from xlcdo._engine.methods.states import LossRequest
from xlcdo._engine.models.model import Model
from xlcdo._errors import InputError
from xlcdo._threads import gather

_METHODS = (Method.AUTO, Method.EXACT, Method.FFT, Method.MONTE_CARLO)


@dataclass(frozen=True, eq=False)
class SectorNodes:
    """Nodes of a sector's factor: `default` and `slope` are by node and row of the sector, as in `States`."""

    dates: Ints
    default: Floats
    slope: Floats | None
    values: Floats


class Mixture(Protocol):
    """One sector in some outer states. In each it is a weighted sum over nodes of its own factor."""

    def distributions(self) -> Floats:
        """By state and point of the sector."""

    def carried_back(self, values: Floats) -> Iterator[SectorNodes]:
        """The nodes, each with the sum over states of `values[state]` times its weight in that state."""


@dataclass(frozen=True, eq=False)
class OuterStates:
    dates: Ints
    weights: Floats
    mixtures: Sequence[Mixture]


@runtime_checkable
class OffersSectors(Protocol):
    """Outer states in which sectors are independent, through which name risk runs backwards."""

    @property
    def has_slopes(self) -> bool: ...

    def sector_numbers(self, request: LossRequest) -> Ints: ...

    def outer_states(self, losses: SectorLosses) -> Iterable[OuterStates]: ...


@dataclass(frozen=True)
class SectorModel(Model):
    """Given its outer factor, sectors are independent. `between` names the dependence between them."""

    between: ClassVar[str]

    rough: bool = field(default=False, kw_only=True)

    @abstractmethod
    def outer_states(self, losses: SectorLosses) -> Iterable[OuterStates]:
        """With a mixture for each of `losses.sectors`."""

    @abstractmethod
    def simulate(self, request: LossRequest, numbers: Ints) -> LossDistribution: ...

    @property
    def has_slopes(self) -> bool:
        return True

    def for_search(self) -> Model:
        return replace(self, rough=True)

    def losses(self, request: LossRequest) -> Losses:
        numbers = self.sector_numbers(request)
        if (simpler := self.simpler(request)) is not None:
            return simpler.losses(request)
        if request.settings.method is Method.MONTE_CARLO:
            return self.simulate(request, numbers)
        if request.ceiling <= 0:
            return LossDistribution(np.zeros(1), np.zeros((1, len(request.times), 1)), request.mean[None])
        losses = SectorLosses(request, numbers, self.rough)

        def joined(states: OuterStates) -> tuple[slice, Floats]:
            return losses.joined(
                states.dates, states.weights, [each.distributions() for each in states.mixtures]
            )

        gather(joined, self.outer_states(losses), losses.add)
        return losses.distribution()

    def sector_numbers(self, request: LossRequest) -> Ints:
        """Each row's sector, numbered from zero. Refuses a portfolio or terms that do not suit the model."""
        pool, parameter = request.pool, f"{self.between}_sector"
        if (sectors := pool.sectors) is None:
            raise InputError(
                f"model {self.name}, {parameter}: the portfolio has no Sector column. "
                f"Add one with each name's sector, or leave {parameter} out."
            )
        if "" in sectors:
            raise InputError(
                f"{pool.place(sectors.index(''))}: Sector is blank, and {parameter} needs one for every live "
                "name. Fill it in; a name that stands alone can have a sector of its own."
            )
        request.settings.check(f"{self.name} nested by {parameter}", _METHODS)
        numbers: dict[str, int] = {}
        return np.array([numbers.setdefault(sector, len(numbers)) for sector in sectors])

    def check_nesting(self, between: float, within: float) -> None:
        if within < between:
            name = self.between
            raise InputError(
                f"model {self.name}, {name}_sector: {within:g} is under {name}, {between:g}. Names of one "
                f"sector must be at least as dependent as any others: raise {name}_sector, or lower {name}."
            )
