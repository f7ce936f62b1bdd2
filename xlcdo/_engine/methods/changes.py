"""Changes to each name's law of loss in each state, which a reverse sweep turns into name risk."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.lattice import lattice_for
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.methods.states import LossRequest

# Each state's law, the changes to it, and its lattice's unit.
Change = tuple[Outcomes, Outcomes, Floats]
Changes = Iterable[Change]

# A finer lattice would show the atoms crossing a strike as steps, which the factor's nodes cannot follow.
_MOST_DIVISIONS = 32


def _divisions(counts: Ints) -> int:
    """Lattice points to a name's average loss. Few names have large atoms, which need more."""
    return int(max(min(4000 / counts.sum(), 500), 8))


def fixed_unit(amounts: Floats, counts: Ints, fineness: int = 1) -> float:
    """A lattice's unit for `amounts[row, outcome]`, which divides them all or else the commonest."""
    outcomes = amounts.shape[1]
    points = fineness * _divisions(counts) * int(counts.sum()) * outcomes
    return lattice_for(amounts.ravel(), np.repeat(counts, outcomes), points).unit


def state_units(request: LossRequest, law: Outcomes, coarseness: int) -> Floats:
    """Each state's own lattice, for amounts that change with the factor. That blurs the loss's atoms."""
    counts, outcomes = request.pool.counts, law.amounts.shape[2]
    # Recoveries only trim an annuity, which needs less accuracy than a loss does.
    wanted = _divisions(counts) // (coarseness * (4 if request.recovered else 1))
    points = counts.sum() * min(max(wanted, 3), _MOST_DIVISIONS)
    # In the best states a default loses next to nothing, which needs no lattice to match.
    least = max(0.1 * float(request.amounts @ counts), 1e-4)
    return np.maximum(law.flat()[1] @ (counts / outcomes).repeat(outcomes), least) / points


def jump_of(law: Outcomes, amounts: Floats) -> Outcomes:
    """The changes that put a sure loss of `amounts[row]` in place of each name's law."""
    sure = np.broadcast_to(amounts[:, None], (len(law.amounts), len(amounts), 1))
    chances = _replaced(np.ascontiguousarray(law.probabilities))
    return replace(law, probabilities=chances, amounts=np.concatenate((law.amounts, sure), axis=2))


@kernel
def _replaced(probabilities: Floats) -> Floats:
    """Each outcome's chance taken away, and one more that is sure. Numpy is slow along so short an axis."""
    states, rows, outcomes = probabilities.shape
    chances = np.ones((states, rows, outcomes + 1))
    for state in range(states):
        for outcome in range(outcomes):
            for row in range(rows):
                chances[state, row, outcome] = -probabilities[state, row, outcome]
    return chances
