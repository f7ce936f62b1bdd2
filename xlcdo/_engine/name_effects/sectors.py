"""Names' effects in a model with sectors, by running its pricing backwards.

Given the outer factor, the other sectors matter to a name only through a put on the pool's loss at each
strike. Carried back to the nodes of the sector's own factor, that put serves every name in the sector.
"""

from dataclasses import replace

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._engine.kernels.sweeps.sectors import add_defaults
from xlcdo._engine.methods.sectors import SectorLosses
from xlcdo._engine.methods.states import LossRequest
from xlcdo._engine.models.sectors.model import OffersSectors, OuterStates
from xlcdo._engine.name_effects.analytic import extended, on_mean
from xlcdo._engine.name_effects.effects import Effects, Question
from xlcdo._threads import gather
from xlcdo._threads.handover import mostly_numpy

# Slopes at default probabilities of 0 and 1 are limits. Any nearer, they would lie in the nodes' lost tails.
_EDGE = 1e-7
_STRIKES_AT_ONCE = 16


def from_sectors(model: OffersSectors, question: Question) -> Effects:
    request, strikes = question.request, question.within
    if not question.jump:
        request = replace(request, default=np.clip(request.default, _EDGE, 1 - _EDGE), slopes=True)
    numbers = model.sector_numbers(request)
    groups = np.array_split(strikes, -(-len(strikes) // _STRIKES_AT_ONCE))
    bases, by_name = zip(*(_effects(model, request, numbers, group) for group in groups), strict=True)
    return Effects(
        extended(question, np.concatenate(bases, axis=-1), question.request.mean),
        extended(question, np.concatenate(by_name, axis=-1), on_mean(question)),
    )


def _effects(
    model: OffersSectors, request: LossRequest, numbers: Ints, strikes: Floats
) -> tuple[Floats, Floats]:
    # As for a search, losses with no common lattice share a coarse one: a difference needs no more.
    losses = SectorLosses(request, numbers, rough=True, copies=len(strikes))
    dates = len(request.times)
    by_name = np.zeros((dates, len(numbers), len(strikes)))

    def swept(states: OuterStates) -> tuple[tuple[slice, Floats], Floats]:
        parts = [mixture.distributions() for mixture in states.mixtures]
        joined = losses.joined(states.dates, states.weights, parts)
        puts, span = losses.loss_puts(states.weights, parts, strikes), joined[0]
        found = np.empty(by_name[span].shape)
        for sector, mixture, put in zip(losses.sectors, states.mixtures, puts, strict=True):
            total = np.zeros((len(found), len(sector.rows), len(strikes)))
            for nodes in mixture.carried_back(put.reshape(len(put), -1)):
                factors = 1 - nodes.default if nodes.slope is None else nodes.slope
                add_defaults(
                    total, nodes.dates - span.start, nodes.default, factors, nodes.values, sector.lattice
                )
            found[:, sector.rows] = total
        return joined, found

    def add(part: tuple[tuple[slice, Floats], Floats]) -> None:
        losses.add(part[0])
        by_name[part[0][0]] += part[1]

    with mostly_numpy():
        gather(swept, model.outer_states(losses), add)
    by_name /= request.pool.counts[:, None]
    return losses.distribution().base_losses(strikes, np.inf, np.arange(dates))[0], by_name
