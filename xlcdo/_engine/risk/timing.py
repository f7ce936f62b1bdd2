"""How the legs' weights follow the pool's surviving notional, which times write-downs within a period."""

from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._cache import cached, kept_property
from xlcdo._engine.market.credit.legs import LegWeights, leg_weights_by_case
from xlcdo._engine.market.dates.conventions import Convention, Conventions
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.market.rates.discount import DiscountCurve
from xlcdo._engine.models.model import Model
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.pricer import pool_leg_weights, shared_schedule

# The share of the pool's survival over which the leg weights are differenced.
_STEP = 1e-8


@dataclass(frozen=True, eq=False)
class Timing:
    """To one maturity. Weights are by leg (protection, annuity), case and date."""

    pool: Pool
    discount: DiscountCurve
    conventions: Conventions
    years: float

    @property
    def weights(self) -> LegWeights:
        return pool_leg_weights(self.pool, self.discount, self.conventions, self.years)

    @kept_property
    def bounds(self) -> Floats:
        """The times between which the pool's hazard is taken as constant."""
        knots = self.pool.curves.knots
        times = shared_schedule(self.conventions, self.years).times
        return np.union1d(times, np.append(knots[knots < self.years], 0.0))

    @kept_property
    def slopes(self) -> Floats:
        """The weights' derivatives in the notional that is expected to have defaulted by each bound."""
        steps = _STEP * np.maximum(self._survival @ (self.pool.weights * self.pool.counts), 1e-100)
        today = np.array((self.weights.protection, self.weights.annuity))[:, None]
        return (self._without(np.diag(steps)) - today) / steps[:, None]

    @kept_property
    def after_defaults(self) -> Floats:
        """The weights once one name of each row has defaulted."""
        return self._without(self.pool.weights * self._survival)

    @property
    def nbytes(self) -> int:
        return 16 * len(self.bounds) * (len(self.bounds) + len(self.pool.rows))

    @property
    def _survival(self) -> Floats:
        return np.exp(-self.pool.curves.cumulative_hazards(self.bounds))

    def _without(self, taken: Floats) -> Floats:
        """Were the surviving notional less by `taken[bound, case]`. As in `pool_leg_weights`."""
        if self.conventions.convention is not Convention.ISDA:
            today = np.array((self.weights.protection, self.weights.annuity))[:, None]
            return np.broadcast_to(today, (2, taken.shape[1], today.shape[2]))
        surviving = self._survival @ (self.pool.weights * self.pool.counts)
        logs = np.log(np.maximum(surviving[:, None] - taken, 1e-300))
        hazards = np.maximum(-np.diff(logs, axis=0) / np.diff(self.bounds)[:, None], 1e-14)
        periods = shared_schedule(self.conventions, self.years)
        return leg_weights_by_case(periods, self.discount, self.bounds[1:], hazards)


_shared_timing = cached(Timing)


def timing(market: Market, model: Model, years: float) -> Timing:
    return _shared_timing(market.pool, model.discounting(market.discount), market.conventions, years)
