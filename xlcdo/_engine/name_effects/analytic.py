"""Names' effects from the states in which they are independent.

In each state, a name matters through what its default adds to a tranche given the others' losses. Weighted by
the slope of its conditional default probability, that is the derivative: Lemma 3 of Peng and Kou, "Connecting
the top-down to the bottom-up". Weighted by its conditional survival, it is the jump to default.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.kernels.lattice import lattice_for
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.kernels.sweeps.outcomes import add_changes
from xlcdo._engine.kernels.sweeps.removal import Part, Removals
from xlcdo._engine.kernels.sweeps.transform import add_transform_changes
from xlcdo._engine.methods.changes import Change, Changes, fixed_unit
from xlcdo._engine.methods.large_pools import least_start
from xlcdo._engine.methods.smooth import Spliced, Sweep
from xlcdo._engine.methods.states import States, add_part, part_of
from xlcdo._engine.models.model import Model, OffersStates
from xlcdo._engine.name_effects.effects import Effects, Question
from xlcdo._threads import converted, gather

# Recoveries whose expected excess over a strike is under this do not reach it.
_UNREACHED = 1e-10

# Sweeps, each with the strike above which it serves, from the highest down.
Sweeps = Sequence[tuple[float, Sweep]]


def from_states(model: Model, question: Question) -> Effects:
    request, strikes = question.request, question.within
    if not strikes.any():
        return swept(model, question, ())
    dates, counts = len(request.times), request.pool.counts
    lattice = lattice_for(request.amounts, counts)
    if Removals.fit(lattice, dates, float(strikes[-1])):
        removals = Removals(lattice, dates, float(strikes[-1]))

        def part(weighed: tuple[States, Floats]) -> Part:
            states, factors = weighed
            return removals.part(states.slots, states.weights, states.default, factors)

        gather(part, _weighed(model, question), removals.add)
        return Effects(
            extended(question, removals.base_losses(strikes), request.mean),
            extended(question, removals.losses_on_default(strikes), on_mean(question)),
        )

    unit = lattice.unit if lattice.exact else fixed_unit(request.amounts[:, None], counts)

    def change(weighed: tuple[States, Floats]) -> Change:
        piece, factors = weighed
        law = Outcomes(piece.slots, piece.weights, piece.default[:, :, None], request.amounts[None, :, None])
        return law, replace(law, probabilities=factors[:, :, None]), np.full(len(factors), unit)

    # Equal names leave ripples in a price, but a default moves the loss by just one, which hides them.
    equal = request.amounts.min() == request.amounts.max()
    sweeps = [(least_start(request), add_transform_changes)] if equal else []
    return swept(model, question, converted(change, _weighed(model, question)), sweeps)


def _weighed(model: Model, question: Question) -> Iterable[tuple[States, Floats]]:
    """The states of all batches as one, each with what weighs its names' defaults."""
    assert isinstance(model, OffersStates)
    request = replace(question.request, slopes=not question.jump, move=question.move)
    dates, batches = len(request.times), model.batches(request.settings)

    def weighed(piece: States) -> tuple[States, Floats]:
        factors = 1 - piece.default if question.jump else piece.slope
        assert factors is not None, f"the model {model.name} gives no slopes"
        return States(piece.slots % dates, piece.weights / batches, piece.default), factors

    return converted(weighed, model.states(request))


def swept(model: Model, question: Question, changes: Changes, sweeps: Sweeps = ()) -> Effects:
    request = question.request
    dates, counts, heaviest = len(request.times), request.pool.counts, request.pool.weights.max()
    losses = model.losses(replace(request, floor=max(request.floor - heaviest * request.recovered, 0)))

    def base_at(strikes: Floats) -> Floats:
        return losses.base_losses(strikes, question.largest, np.arange(dates)).mean(axis=0)

    base, strikes = base_at(question.strikes), question.within
    if request.recovered and len(strikes):
        # Random recoveries could reach any tranche, but seldom come within a name of the lower ones.
        nearer = base_at(np.maximum(strikes - heaviest, 0))
        out_of_reach = (losses.mean.mean(axis=0)[:, None] - nearer).max(axis=0) < _UNREACHED
        strikes = strikes[~np.logical_or.accumulate(out_of_reach & (strikes > heaviest))]
    sweeps = sweeps or _sweeps(losses)
    # A model's own mean is one more column.
    total = np.zeros((dates, len(counts), len(strikes) + model.own_mean))

    def part(change: Change) -> tuple[slice, Floats]:
        law, moved, units = change

        def add(into: Floats, own: Outcomes) -> None:
            _sweep(into, own, moved, units, counts, strikes, sweeps)
            if model.own_mean:
                _add_means(into, own.slots, own.weights, *moved.flat())

        return part_of(total, law, add)

    gather(part, changes if model.own_mean or strikes.any() else (), partial(add_part, total))
    by_name, means = total[:, :, : len(strikes)], total[:, :, -1] if model.own_mean else on_mean(question)
    return Effects(base, extended(question, by_name, means))


@kernel
def _add_means(total: Floats, slots: Ints, weights: Floats, chances: Floats, amounts: Floats) -> None:
    """What changes in `chances[state, row * outcomes + outcome]` do to the mean, `total[slot, row, -1]`."""
    outcomes = chances.shape[1] // total.shape[1]
    for state, slot in enumerate(slots):
        sizes = amounts[min(state, len(amounts) - 1)]
        for row in range(total.shape[1]):
            for at in range(row * outcomes, (row + 1) * outcomes):
                total[slot, row, -1] += weights[state] * chances[state, at] * sizes[at]


def _sweeps(losses: Losses | None) -> Sweeps:
    """Each strike's risk comes from the method that prices it."""
    return [(losses.start, losses.sweep), *_sweeps(losses.low)] if isinstance(losses, Spliced) else []


def _sweep(
    total: Floats,
    law: Outcomes,
    moved: Outcomes,
    units: Floats,
    counts: Ints,
    strikes: Floats,
    sweeps: Sweeps,
) -> None:
    def on_lattices(into: Floats, law: Outcomes, moved: Outcomes, counts: Ints, strikes: Floats) -> None:
        add_changes(into, law, moved, units, counts, strikes)

    stop = len(strikes)
    for start, sweep in (*sweeps, (0.0, on_lattices)):
        if (first := int(np.searchsorted(strikes, start, side="right"))) < stop:
            part = np.zeros((*total.shape[:2], stop - first))
            sweep(part, law, moved, counts, strikes[first:stop])
            total[:, :, first:stop], stop = part, first


def on_mean(question: Question) -> Floats:
    request = replace(question.request, move=question.move)
    return request.amounts * (1 - request.default if question.jump else request.default_slopes)


def extended(question: Question, within: Floats, means: Floats) -> Floats:
    """Adds the strikes that the sum cannot pass."""
    beyond = np.repeat(means[..., None], len(question.strikes) - within.shape[-1], axis=-1)
    return np.concatenate((within, beyond), axis=-1)
