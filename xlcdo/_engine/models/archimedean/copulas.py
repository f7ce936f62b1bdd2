"""The five Archimedean copulas, stated in Kendall's tau.

Gaiduchevici and Negrea, "Credit risk dependence modeling for collateralized debt obligations".
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar

from xlcdo._arrays import Ints
from xlcdo._engine.kernels.distribution import LossDistribution
from xlcdo._engine.methods.sectors import SectorLosses
from xlcdo._engine.methods.states import LossRequest, States
from xlcdo._engine.models.archimedean import generators
from xlcdo._engine.models.archimedean.exchangeable import frailty_states
from xlcdo._engine.models.archimedean.nested import nested_paths, nested_states
from xlcdo._engine.models.model import FactorModel, Model, Values
from xlcdo._engine.models.parameters import Parameter
from xlcdo._engine.models.sectors.model import OuterStates, SectorModel
from xlcdo._errors import InputError


def _taus(most: float, searched: float) -> tuple[Parameter, ...]:
    return (
        Parameter("tau", "Kendall's tau between names' default times", 0, most, "[]", search=(0, searched)),
        Parameter(
            "tau_sector",
            "Kendall's tau between names of one Sector, at least tau",
            0,
            most,
            "[]",
            optional=True,
            search=(0, searched),
            fitted=False,
        ),
    )


@dataclass(frozen=True)
class Archimedean(FactorModel):
    """Names all survive with probability psi(sum of psi^-1(S)), where S is each one's own survival.

    psi is the Laplace transform of a frailty V, given which a name survives with probability
    exp(-V psi^-1(S)), independently of the others.
    """

    generator: ClassVar[type[generators.Generator]]
    parameters = _taus(0.99, searched=0.9)

    tau: float

    @classmethod
    def from_checked(cls, values: Mapping[str, float | str | None]) -> Model:
        tau, tau_sector = values["tau"], values["tau_sector"]
        assert isinstance(tau, float)
        return cls(tau) if tau_sector is None else NestedArchimedean(cls(tau), float(tau_sector))

    @classmethod
    def search_range(cls, parameter: Parameter, chosen: Values) -> tuple[float, float]:
        low, high = super().search_range(parameter, chosen)
        return low, parameter.high if low == high and parameter.name == "tau_sector" else high

    def states(self, request: LossRequest) -> Iterable[States]:
        return frailty_states(self.generator(self.tau), request)


@dataclass(frozen=True)
class NestedArchimedean(SectorModel):
    """The copula `outer` joins sectors, and the same family with `tau_sector` joins the names of each."""

    between = "tau"

    outer: Archimedean
    tau_sector: float

    def __post_init__(self) -> None:
        self.check_nesting(self.outer.tau, self.tau_sector)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.outer.name

    @property
    def _generators(self) -> tuple[generators.Generator, generators.Generator]:
        return self.outer.generator(self.outer.tau), self.outer.generator(self.tau_sector)

    def simpler(self, request: LossRequest) -> Model | None:
        outer, inner = self._generators
        return self.outer if inner.theta <= outer.theta else None

    def outer_states(self, losses: SectorLosses) -> Iterable[OuterStates]:
        return nested_states(*self._generators, losses)

    def simulate(self, request: LossRequest, numbers: Ints) -> LossDistribution:
        return nested_paths(*self._generators, request, numbers)


@dataclass(frozen=True)
class Gumbel(Archimedean):
    name = "gumbel"
    summary = "The Gumbel copula: early defaults come together"
    example = "gumbel tau=0.3"
    generator = generators.GumbelGenerator


@dataclass(frozen=True)
class Clayton(Archimedean):
    name = "clayton"
    summary = "The Clayton copula, rotated so that early defaults come together"
    example = "clayton tau=0.15"
    generator = generators.ClaytonGenerator


@dataclass(frozen=True)
class Frank(Archimedean):
    name = "frank"
    summary = "The Frank copula, which has no tail dependence"
    example = "frank tau=0.4"
    generator = generators.FrankGenerator


@dataclass(frozen=True)
class Joe(Archimedean):
    name = "joe"
    summary = "The Joe copula: early defaults come together, and late ones hardly at all"
    example = "joe tau=0.25"
    generator = generators.JoeGenerator


@dataclass(frozen=True)
class AliMikhailHaq(Archimedean):
    name = "amh"
    summary = "The Ali-Mikhail-Haq copula, for weak dependence: tau is at most 1/3"
    example = "amh tau=0.3"
    generator = generators.AliMikhailHaqGenerator
    parameters = _taus(1 / 3, searched=1 / 3)

    @classmethod
    def check_names(cls, given: Values) -> None:
        """Also says why the range is so short, before the plain check of it."""
        super().check_names(given)
        for name, value in given.items():
            if not isinstance(value, str) and value > 1 / 3:
                raise InputError(
                    f"model amh, {name}: {value:g} is past 1/3, the most that the Ali-Mikhail-Haq copula can "
                    "reach. Give a value from 0 to 0.333333, or use frank, which goes further."
                )
