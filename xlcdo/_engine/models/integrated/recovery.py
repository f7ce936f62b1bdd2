"""Beta recoveries that follow the factors: the beta quantile of a latent variable's own rank."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from xlcdo._arrays import Floats, Ints
from xlcdo._cache import cached
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.lanes import larger, smaller
from xlcdo._engine.kernels.vector.special import VECTORISED
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.models.integrated.factors import LARGEST_SQUARES, Loadings, Margin
from xlcdo._engine.models.integrated.thresholds import own_law
from xlcdo._errors import InputError

# Recoveries are tabulated at these normal scores of their rank.
_FARTHEST, _CELLS = 6.0, 480
SCORES = np.linspace(-_FARTHEST, _FARTHEST, _CELLS + 1)
_TABLE = 768
_OWN = np.linspace(-5.6, 5.6, 113)
OWN_WEIGHTS = np.exp(-(_OWN**2) / 2) / np.exp(-(_OWN**2) / 2).sum()


def beta_shapes(mean: float, deviation: float) -> tuple[float, float]:
    total = mean * (1 - mean) / deviation**2 - 1
    return mean * total, (1 - mean) * total


@cached
def _beta_quantiles(mean: float, deviation: float) -> Floats:
    if deviation < 1e-4 * min(mean, 1 - mean) or not deviation:
        # So narrow a beta law is normal, and its quantiles are slow to find.
        return mean + deviation * SCORES
    return special.betaincinv(*beta_shapes(mean, deviation), special.ndtr(SCORES))


@dataclass(frozen=True, eq=False)
class Ranks:
    """The normal score of the rank of a latent variable, at increasing values of it."""

    latent: Floats
    scores: Floats

    @classmethod
    def of(cls, common: Floats, weights: Floats) -> "Ranks":
        """For a variable that is a standard normal one plus `common`, which has these weights."""
        common, weights = common[weights > 0], weights[weights > 0]
        middle = float(common[np.searchsorted(np.cumsum(weights), 0.5)])
        first, last = math.asinh(common.min() - 6 - middle), math.asinh(common.max() + 6 - middle)
        latent = middle + np.sinh(np.linspace(first, last, _TABLE))
        below = np.zeros(_TABLE)
        own_law(Margin(math.inf)).add_mixture(below, np.empty(0), latent, common, weights)
        return cls(latent, np.maximum.accumulate(special.ndtri(np.clip(below, 1e-15, 1 - 1e-15))))

    def score_at(self, latent: Floats) -> Floats:
        return np.interp(latent, self.latent, self.scores)

    def latent_at(self, scores: Floats) -> Floats:
        return np.interp(scores, self.scores, self.latent)

    def scores_given(self, common: Floats) -> Floats:
        """By value of the factors' part, and by value of the name's own part, which has OWN_WEIGHTS."""
        return self.score_at(common[:, None] + _OWN)

    def expected(self, common: Floats, quantiles: Floats) -> Floats:
        """The mean recovery given each value of the factors' part, from the recoveries at SCORES."""
        return np.einsum("co,o->c", np.interp(self.scores_given(common), SCORES, quantiles), OWN_WEIGHTS)


@kernel(forceinline=True, **VECTORISED)
def recovery_at(latent: float, ranks: Floats, step: int, quantiles: Floats) -> float:
    """`ranks[step]` holds the two tables of a Ranks, and `quantiles` are the recoveries at SCORES."""
    low, size = 0, _TABLE - 1
    while size > 1:
        half = size // 2
        low, size = low + half * (ranks[step, 0, np.uint64(low + half)] <= latent), size - half
    share = min(
        max((latent - ranks[step, 0, low]) / (ranks[step, 0, low + 1] - ranks[step, 0, low]), 0.0), 1.0
    )
    score = ranks[step, 1, low] + share * (ranks[step, 1, low + 1] - ranks[step, 1, low])
    place = smaller(larger((score / _FARTHEST + 1) * (_CELLS / 2), 0.0), float(_CELLS))
    cell = min(int(place), _CELLS - 1)
    return quantiles[cell] + (place - cell) * (quantiles[cell + 1] - quantiles[cell])


@dataclass(frozen=True)
class RecoveryLaw:
    """One name's mu, sigma, alpha and beta in equation (4)."""

    mean: float
    deviation: float
    loadings: Loadings

    @property
    def quantiles(self) -> Floats:
        """The recoveries at SCORES."""
        return _beta_quantiles(self.mean, self.deviation)


@dataclass(frozen=True)
class Recovery:
    """`mean` is None where each name's own recovery is its mean.

    `deviation` and `loadings` serve names that have none of their own. A `deviation` of zero serves all.
    """

    mean: float | None
    deviation: float
    loadings: Loadings

    def by_row(self, pool: Pool) -> Floats:
        """Each row's mean, deviation, alpha and beta."""
        usual = self.deviation, self.loadings.credit, self.loadings.rate
        found = np.tile((0.0, *usual), (len(pool.rows), 1))
        found[:, 0] = pool.recoveries if self.mean is None else self.mean
        if self.deviation and (own := pool.portfolio.recovery_laws) is not None:
            found[:, 1:] = np.where(np.isnan(own[pool.rows]), usual, own[pool.rows])
        return found

    def largest(self, pool: Pool, recovered: bool) -> float:
        means, deviations = self.by_row(pool).T[:2]
        shares = np.where(deviations > 0, 1.0, means if recovered else 1 - means)
        return float(pool.weights * shares @ pool.counts)

    def kinds(self, pool: Pool) -> tuple[tuple[RecoveryLaw, ...], Ints]:
        """The distinct laws, with those of the same loadings together, and each row's place among them."""
        means, deviations, alphas, betas = self.by_row(pool).T
        widest, squares = np.sqrt(means * (1 - means)), alphas**2 + betas**2
        if (wide := (deviations > 0) & (deviations >= widest)).any():
            row = int(np.where(wide, widest, np.inf).argmin())
            remedy = f"under {widest[row]:.4g}" if widest[row] else "to 0"
            if deviations[row] != self.deviation:
                advice = f"its Recovery sd of {deviations[row]:g}. Set that {remedy}"
            else:
                advice = (
                    f"the model's recovery_sd of {self.deviation:g}. Set recovery_sd {remedy}, or give all "
                    "names one recovery_mean, or give this one its own Recovery sd"
                )
            raise InputError(
                f"{pool.place(row)}: a recovery with a mean of {means[row]:.4g} cannot have {advice}."
            )
        for row in np.flatnonzero(squares > LARGEST_SQUARES)[:1].tolist():
            raise InputError(
                f"{pool.place(row)}: the squares of its recovery's alpha, {alphas[row]:g}, and beta, "
                f"{betas[row]:g}, add up to {squares[row]:.4g}, and must stay under 1. Move its Recovery "
                "alpha or Recovery beta towards zero."
            )
        traits = np.column_stack((alphas, betas, deviations, means))
        distinct, kinds = np.unique(traits, axis=0, return_inverse=True)
        laws = (RecoveryLaw(mean, sd, Loadings(alpha, beta)) for alpha, beta, sd, mean in distinct.tolist())
        return tuple(laws), kinds

    def typical(self, laws: Sequence[RecoveryLaw]) -> tuple[RecoveryLaw, ...]:
        """For each of their loadings, a law that stands for them all, whatever the names' own means are."""
        deviation = max(law.deviation for law in laws)
        mean = self.mean or (0.4 if deviation < 0.48 else 0.5)
        return tuple(dict.fromkeys(RecoveryLaw(mean, deviation, law.loadings) for law in laws))
