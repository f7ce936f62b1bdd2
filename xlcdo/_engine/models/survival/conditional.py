"""Each name's default probability given a sample of the factors."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.special import VECTORISED, fast_exp
from xlcdo._engine.methods.states import pieces

# The rest of a large sample is computed twice rather than stored.
_KEPT_PIECES = 64


@dataclass(frozen=True, eq=False)
class Conditional:
    """`loadings` are by factor and row. The rest are by date and row, and `transforms` is E[exp(-a M)].

    A sample's own mean of exp(-a M) is a control variate: dividing by it returns each name's curve. It is
    kept within `leeway` of the exact one on both sides, since a limit on one side only would bias prices.
    """

    loadings: Floats
    default: Floats
    transforms: Floats
    leeway: Floats | None

    def given(self, date: int, weights: Floats, values: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Pieces of a sample: weights, default probabilities, and Lemma 3's q^c / q."""
        parts, sampled = pieces(len(weights), self.loadings.shape[1]), np.zeros(self.loadings.shape[1])
        weighed = (_discounts(values[part], self.loadings, weights[part], sampled) for part in parts)
        kept, means = list(islice(weighed, _KEPT_PIECES)), self.transforms[date]
        if self.leeway is not None:
            deque(weighed, maxlen=0)
            means = _within(sampled, weights, means, self.leeway[date])
        for index, part in enumerate(parts):
            own = weights[part]
            ratios = (
                kept[index] if index < len(kept) else _discounts(values[part], self.loadings, own, sampled)
            )
            yield own, _conditional_defaults(ratios, means, self.default[date]), ratios


@kernel
def _within(sums: Floats, weights: Floats, exact: Floats, leeway: Floats) -> Floats:
    """The sample's means, kept near the exact ones."""
    means, whole = np.empty(len(sums)), 0.0
    for weight in weights:
        whole += weight
    for row in range(len(sums)):
        means[row] = min(max(sums[row] / whole, exact[row] - leeway[row]), exact[row] + leeway[row])
    return means


@kernel(**VECTORISED)
def _discounts(values: Floats, loadings: Floats, weights: Floats, sums: Floats) -> Floats:
    """exp(-a M) by state and row, from `values[state, factor]` and `loadings[factor, row]`.

    Each is added to `sums[row]`, times its state's weight.
    """
    found = np.zeros((len(values), loadings.shape[1]))
    for state in range(len(values)):
        into = found[state]
        for factor in range(len(loadings)):
            own, value = loadings[factor], values[state, factor]
            for row in range(len(own)):
                into[row] -= own[row] * value
    flat = found.reshape(-1)
    for index in range(len(flat)):
        flat[index] = fast_exp(flat[index])
    for state in range(len(values)):
        own = found[state]
        for row in range(len(own)):
            sums[row] += weights[state] * own[row]
    return found


@kernel(**VECTORISED)
def _conditional_defaults(ratios: Floats, means: Floats, default: Floats) -> Floats:
    """Equation (6). `ratios` is divided by its `means`, and so becomes Lemma 3's q^c / q."""
    found = np.empty_like(ratios)
    for state in range(len(ratios)):
        own, into = ratios[state], found[state]
        for row in range(len(own)):
            own[row] /= means[row]
            into[row] = min(max(1 - own[row] + default[row] * own[row], 0.0), 1.0)
    return found
