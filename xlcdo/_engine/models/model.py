"""What every model of joint default provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar, Protocol, runtime_checkable

from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.market.rates.discount import DiscountCurve
from xlcdo._engine.methods.changes import Changes
from xlcdo._engine.methods.mixing import mix_states
from xlcdo._engine.methods.settings import LossSettings, RecoveryModel
from xlcdo._engine.methods.states import LossRequest, States
from xlcdo._engine.models.parameters import Parameter
from xlcdo._engine.models.recovery.model import random_recovery
from xlcdo._engine.models.search import SearchSettings
from xlcdo._engine.models.spec import LGD
from xlcdo._errors import InputError, suggest

Values = Mapping[str, float | str]

# Separate states smear nothing, and fat tails little; but each state holds only a part of the probability.
_SLIGHT_BLUR = 0.005


class Model(ABC):
    """A frozen dataclass whose fields are its parameters: equal models share cached work."""

    name: ClassVar[str]
    summary: ClassVar[str]
    # Valid as `model`, for help and for compiling kernels ahead of use.
    example: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    search: ClassVar[SearchSettings] = SearchSettings()
    # Whether a date's losses depend on other dates' default probabilities too.
    path_dependent: ClassVar[bool] = False
    # Whether the pool's expected loss may differ from that of the names' curves.
    own_mean: ClassVar[bool] = False
    # Whether its prices follow the curves smoothly to ten digits, as they do not through a tabulated law.
    smooth: ClassVar[bool] = False
    # Whether its prices' slopes in the curves jump, as a constraint on what it fits to them comes to bind.
    cornered: ClassVar[bool] = False

    @classmethod
    def declared(cls, given: Values) -> tuple[Parameter, ...]:
        """The parameters; a model with any number of them reads that number from what is given."""
        return cls.parameters

    @classmethod
    def check_names(cls, given: Values) -> None:
        names = [parameter.name for parameter in cls.declared(given)]
        for name in given:
            if name not in names:
                raise InputError(
                    f"model {cls.name}: it has no parameter '{name}'. {suggest(name, [*names, LGD])}"
                )

    @classmethod
    def checked(cls, given: Values) -> dict[str, float | str | None]:
        cls.check_names(given)
        values: dict[str, float | str | None] = {}
        for parameter in cls.declared(given):
            if parameter.name in given:
                values[parameter.name] = parameter.checked(given[parameter.name], cls.name)
            elif parameter.default is None and not parameter.optional:
                raise InputError(
                    f"model {cls.name}: {parameter.name} is missing. Give it in {parameter.range_text}, "
                    f"as in '{cls.example}', or let CALIBRATE fit it."
                )
            else:
                values[parameter.name] = parameter.default
        return values

    @classmethod
    def from_checked(cls, values: Mapping[str, float | str | None]) -> "Model":
        return cls(**values)

    @classmethod
    def search_range(cls, parameter: Parameter, chosen: Values) -> tuple[float, float]:
        """Where CALIBRATE looks, given the held parameters and the free ones declared before this one."""
        assert parameter.search is not None
        low, high = parameter.search
        # Names of one sector are at least as dependent as any others.
        if parameter.name.endswith("_sector"):
            low = max(low, float(chosen.get(parameter.name.removesuffix("_sector"), low)))
        return low, max(min(high, float(chosen.get(f"{parameter.name}_sector", high))), low)

    @abstractmethod
    def losses(self, request: LossRequest) -> Losses: ...

    def largest(self, pool: Pool, settings: LossSettings, recovered: bool = False) -> float:
        """The most that the live names can lose, or else recover."""
        return pool.total(recovered)

    def simpler(self, request: LossRequest) -> "Model | None":
        """The plainer model that this one is at its parameters, if any."""
        return None

    def batches(self, settings: LossSettings) -> int:
        """How many independent batches of states it yields: one, unless it simulates them."""
        return 1

    def recovery_changes(self, request: LossRequest, jump: bool) -> Changes | None:
        """Where recoveries are random: each name's law, and how its jump or default probability moves it."""
        return None

    def for_search(self) -> "Model":
        """A cheaper, rougher version, where there is one, for a calibration's many trials."""
        return self

    def holding(self, pool: Pool, settings: LossSettings) -> "Model":
        """The model for pricing small moves of this pool, with what they leave alone taken from it."""
        return self

    def discounting(self, market: DiscountCurve) -> DiscountCurve:
        """A model with its own rates gives its bond prices, and losses under their forward measures."""
        return market


@runtime_checkable
class OffersStates(Protocol):
    """States in which names default independently, from which name risk is analytic."""

    def states(self, request: LossRequest) -> Iterable[States]: ...

    def batches(self, settings: LossSettings) -> int: ...


class FactorModel(Model):
    """A copula given by its states. The terms choose the recovery model and the loss method."""

    # Random recovery needs states that depend on the names through `request.default` alone.
    recovery_models: ClassVar[tuple[RecoveryModel, ...]] = (RecoveryModel.FIXED, RecoveryModel.AMRAOUI_HITIER)

    @abstractmethod
    def states(self, request: LossRequest) -> Iterable[States]: ...

    def blur(self, pool: Pool) -> float:
        """The correlation at which a Gaussian factor smears losses that follow the state as much."""
        return _SLIGHT_BLUR

    def largest(self, pool: Pool, settings: LossSettings, recovered: bool = False) -> float:
        if settings.recovery_model is RecoveryModel.FIXED:
            return super().largest(pool, settings, recovered)
        return random_recovery(settings.recovery_model).largest(pool, settings, recovered)

    def losses(self, request: LossRequest) -> Losses:
        settings = request.settings
        if self._recovers_randomly(settings):
            return random_recovery(settings.recovery_model).losses(self, request)
        batches = self.batches(settings)
        settings.check(self.name, simulates=batches > 1)
        return mix_states(self.states, request, batches)

    def recovery_changes(self, request: LossRequest, jump: bool) -> Changes | None:
        if self._recovers_randomly(request.settings):
            return random_recovery(request.settings.recovery_model).changes(self, request, jump)
        return None

    def _recovers_randomly(self, settings: LossSettings) -> bool:
        chosen = settings.recovery_model
        return chosen is not RecoveryModel.FIXED and chosen in self.recovery_models
