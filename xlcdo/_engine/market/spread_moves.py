"""How the names' hazards follow their spreads, through the bootstrap."""

from dataclasses import dataclass, replace

import numpy as np

from xlcdo._arrays import Bools, Floats, Ints
from xlcdo._engine.market.credit.cds import FlatCds
from xlcdo._engine.market.credit.legs import Contract
from xlcdo._engine.market.credit.quotes import CreditKind, CreditQuotes
from xlcdo._engine.market.dates.conventions import Conventions
from xlcdo._engine.market.dates.schedule import schedule
from xlcdo._engine.market.dates.tenors import Maturity
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.market.rates.discount import DiscountCurve
from xlcdo._threads import mapped

# Legs are smooth in the hazards, negative ones included, so a central difference this wide has ten digits.
_STEP = 1e-5
# A quote after a name's survival has fallen under exp(-this) says nothing about it.
_SPENT = 16.0
_CORRECTIONS = 3


@dataclass(frozen=True, eq=False)
class _Conversion:
    """One tenor's quoted spreads, at their flat hazards. Rows without a coupon are NaN."""

    flat: FlatCds
    hazards: Floats

    def slopes(self) -> tuple[Floats, Floats]:
        """The derivatives in the flat hazard of the spread, and of the upfront's value today."""
        up, down = (self.flat.quotes(self.hazards + step) for step in (_STEP, -_STEP))
        spread, upfront = (np.subtract(up, down) / (2 * _STEP)).astype(float)
        return spread, upfront * self.flat.contract.settlement_discount

    def values(self, spreads: Floats) -> Floats:
        """The upfronts' values today at spreads near these, which may be negative."""
        hazards, slope = self.hazards, self.slopes()[0]
        for _ in range(_CORRECTIONS + 1):
            hazards = hazards - (self.flat.quotes(hazards)[0] - spreads) / slope
        return self.flat.quotes(hazards)[1] * self.flat.contract.settlement_discount


@dataclass(frozen=True, eq=False)
class SpreadMoves:
    """A quote with a coupon moves by its quoted spread, and any other by its par spread.

    Curves given as hazards or probabilities move with the par spreads that they imply at their tenors.
    """

    pool: Pool
    tenors: list[Maturity]
    contracts: list[Contract]
    # For each knot, the tenor whose stretch of the curve holds it.
    stretches: Ints
    # By row and tenor. A par spread's coupon is NaN. `annuities` is what a unit of spread costs a buyer.
    quoted: Bools
    spreads: Floats
    coupons: Floats
    annuities: Floats
    # `inverse[row, stretch, tenor]` is the change in hazard that adds one to that tenor's contract alone.
    inverse: Floats
    conversions: dict[int, _Conversion]

    @classmethod
    def of(cls, pool: Pool, discount: DiscountCurve, conventions: Conventions) -> "SpreadMoves":
        credit, curves = pool.portfolio.credit, pool.curves
        years = np.array([conventions.for_names.years(tenor) for tenor in credit.tenors])
        order = years.argsort()
        credit, years, count = credit.take(pool.rows, order.tolist()), years[order], len(years)
        contracts = [
            Contract.of(schedule(conventions, end), discount, curves.knots) for end in years.tolist()
        ]
        stretches = np.minimum(np.searchsorted(years, curves.knots), count - 1)
        quoted = ~np.isnan(credit.values)
        starts = np.maximum.accumulate(np.where(quoted, years, 0.0), axis=1)
        reached = np.column_stack((np.zeros(len(quoted)), curves.cumulative_hazards(years).T))
        spent = np.take_along_axis(reached, np.searchsorted(years, starts, side="right"), axis=1) > _SPENT
        quoted[:, 1:] &= ~spent[:, :-1]

        spreads, annuities = np.empty((2, *quoted.shape))
        coupons = np.where(quoted, np.nan if credit.coupons is None else credit.coupons, np.nan)
        system, conversions = np.zeros((len(quoted), count, count)), {}

        def fill(tenor: int) -> None:
            contract = contracts[tenor]
            protection, annuity = contract.legs(curves.hazards)
            protection = (1 - pool.recoveries) * protection
            spreads[:, tenor], annuities[:, tenor] = protection / annuity, annuity
            fixed = ~np.isnan(coupons[:, tenor])
            running = np.where(fixed, coupons[:, tenor], spreads[:, tenor])
            if fixed.any():
                flat = FlatCds.of(years[tenor], pool.recoveries, running, discount, conventions, pool.place)
                upfronts = (protection - running * annuity) / contract.settlement_discount
                hazards = flat.hazards(np.where(fixed, running, np.nan), upfronts)
                conversions[tenor] = _Conversion(flat, hazards)
                spread_slopes, upfront_slopes = conversions[tenor].slopes()
                spreads[fixed, tenor] = flat.quotes(hazards)[0][fixed]
                annuities[fixed, tenor] = (upfront_slopes / spread_slopes)[fixed]
            directions = (stretches == np.arange(tenor + 1)[:, None, None]).astype(float)
            system[:, tenor, : tenor + 1] = value_slopes(contract, pool, directions, running).T

        mapped(fill, range(count))
        # A stretch with no quote has the next one's hazard or, after the last quote, the one before.
        rows, gaps = np.nonzero(~quoted)
        later = np.logical_or.accumulate(quoted[:, ::-1], axis=1)[:, ::-1]
        system[rows, gaps] = 0.0
        system[rows, gaps, gaps] = 1.0
        system[rows, gaps, np.where(later[rows, gaps], gaps + 1, gaps - 1)] = -1.0
        inverse = np.linalg.inv(system).astype(float) * quoted[:, None, :]
        tenors = list(credit.tenors)
        return cls(
            pool, tenors, contracts, stretches, quoted, spreads, coupons, annuities, inverse, conversions
        )

    @property
    def nbytes(self) -> int:
        return self.inverse.nbytes

    @property
    def with_coupon(self) -> Bools:
        """The rows that move by a quoted spread."""
        return np.asarray((~np.isnan(self.coupons)).any(axis=1))

    @property
    def credit(self) -> CreditQuotes:
        """The whole portfolio's credit, as the spreads that move."""
        spreads, coupons = np.full((2, len(self.pool.portfolio.names), len(self.tenors)), np.nan)
        spreads[self.pool.rows], coupons[self.pool.rows] = (
            np.where(self.quoted, self.spreads, np.nan),
            self.coupons,
        )
        return CreditQuotes(
            CreditKind.SPREAD, tuple(self.tenors), spreads, coupons if self.conversions else None
        )

    @property
    def by_tenor(self) -> Floats:
        """The hazards' derivatives in each tenor's spread, by tenor, row and knot."""
        return (self.inverse * self.annuities[:, None, :])[:, self.stretches].transpose(2, 0, 1)

    @property
    def parallel(self) -> Floats:
        """The hazards' derivatives in all of a name's spreads at once, by row and knot."""
        return self.by_tenor.sum(axis=0)

    def shifted(self, shift: float) -> Floats:
        """The hazards, by row and knot, once every spread moves by a small `shift`. Some may be negative."""
        hazards, losses = self.pool.curves.hazards + shift * self.parallel, 1 - self.pool.recoveries
        spreads, par = self.spreads + shift, np.isnan(self.coupons)
        running, upfronts = np.where(par, spreads, self.coupons), np.zeros_like(spreads)
        for tenor, conversion in self.conversions.items():
            upfronts[:, tenor] = np.where(par[:, tenor], 0.0, conversion.values(spreads[:, tenor]))
        for _ in range(_CORRECTIONS):
            protection, annuity = np.transpose([each.legs(hazards) for each in self.contracts], (1, 2, 0))
            values = losses[:, None] * protection - running * annuity - upfronts
            hazards = hazards - (self.inverse @ values[:, :, None])[:, self.stretches, 0]
        return hazards


def with_hazards(pool: Pool, hazards: Floats) -> Pool:
    return replace(pool, curves=replace(pool.curves, hazards=hazards))


def value_slopes(contract: Contract, pool: Pool, directions: Floats, coupons: Floats | float) -> Floats:
    """The derivative of bought protection along `directions[move, row, knot]`, by move and row."""
    steps = _STEP / np.maximum(np.abs(directions).max(axis=2), 1e-300)
    changes = directions * steps[:, :, None]
    hazards = pool.curves.hazards + np.stack((changes, -changes))
    legs = contract.legs(hazards.reshape(-1, hazards.shape[-1]))
    protection, annuity = (each.reshape(hazards.shape[:-1]) for each in legs)
    up, down = (1 - pool.recoveries) * protection - coupons * annuity
    return (up - down) / (2 * steps)
