"""When a basket's nth default comes, and what it pays.

The rate at which a name is the nth to default is its default density times the derivative, in its default
probability, of the chance of n or more defaults. So names' slopes say whose recovery the basket gets.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.mixing import mix_states
from xlcdo._engine.methods.settings import LossSettings, Method, RecoveryModel
from xlcdo._engine.methods.states import Drawn, LossRequest, States
from xlcdo._engine.models.model import FactorModel, Model
from xlcdo._engine.name_effects.effects import Question
from xlcdo._engine.name_effects.routes import name_effects, smooth_settings
from xlcdo._errors import InputError
from xlcdo._threads import mapped

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


@runtime_checkable
class DrawsDefaults(Protocol):
    def drawn_defaults(self, pool: Pool, times: Floats, settings: LossSettings) -> Iterable[Drawn]: ...


@runtime_checkable
class DefaultsAtOnce(Protocol):
    """Paths of a model whose names can default at one instant, of which slopes say nothing."""

    def simultaneous_defaults(self, pool: Pool, times: Floats, settings: LossSettings) -> Iterable[Drawn]: ...


def nth_defaults(
    model: Model, pool: Pool, times: Floats, ranks: Ints, settings: LossSettings
) -> tuple[Floats, Floats]:
    """The chance of each increasing rank's default by each time, and its expected loss per unit of notional.

    The times are a few months apart at most, and include the curves' knots. Zero notionals are left out.
    """
    if (method := settings.method) in (Method.LHP, Method.SADDLEPOINT):
        raise InputError(
            f"terms: method={method} has no single defaults to count. Leave it out for a basket."
        )
    members = pool.weights > 0
    pool = replace(pool, weights=members / (members @ pool.counts), lost=0.0, recovered=0.0)
    if isinstance(model, DrawsDefaults):
        paths, found, paid = _tally(model.drawn_defaults(pool, times, settings), times, ranks)
        return found.cumsum(axis=0) / paths, paid.cumsum(axis=0) / paths

    random = model.recovery_changes(LossRequest.of(pool, times[:1], 1.0, settings), jump=False) is not None
    counted = replace(pool, recoveries=np.zeros(len(pool.counts)))
    counter = _Counter(model, pool) if random else model
    question = _question(counted, times, ranks, settings)
    base = counter.losses(question.request).base_losses(
        question.strikes, question.largest, np.arange(len(times))
    )
    reached = _at_ranks(base.mean(axis=0), ranks, pool)
    triggered = np.maximum.accumulate(np.clip(reached, 0, 1), axis=0)

    losses = 1 - pool.recoveries[members]
    severities: Floats | float = float(losses[0])
    if random or losses.min() < losses.max():
        # A guess that stands only where the rank is too unlikely for its severity to be found.
        guess = float(np.average(losses, weights=pool.counts[members]))
        if isinstance(model, DefaultsAtOnce):
            _, found, paid = _tally(model.simultaneous_defaults(pool, times, settings), times, ranks)
            severities = (paid + (paid.sum(axis=0) + guess) / (found.sum(axis=0) + 1)) / (found + 1)
        else:
            found, paid = _rates(counter, pool, counted, times, ranks, smooth_settings(model, settings))
            clear = found > 1e-12
            severities = np.where(clear, paid / np.where(clear, found, 1), guess).clip(0, None)
    return triggered, (np.diff(triggered, axis=0, prepend=0) * severities).cumsum(axis=0)


def _question(counted: Pool, times: Floats, ranks: Ints, settings: LossSettings) -> Question:
    """The nth default is the tranche from n - 1 to n names, on a pool of equal losses."""
    strikes = np.union1d(ranks - 1, ranks) * counted.weights.max()
    return Question(LossRequest.of(counted, times, float(strikes[-1]), settings), strikes, np.inf)


def _at_ranks(base: Floats, ranks: Ints, pool: Pool) -> Floats:
    places = np.searchsorted(np.union1d(ranks - 1, ranks), ranks)
    return (base[..., places] - base[..., places - 1]) / pool.weights.max()


def _rates(
    counter: Model, pool: Pool, counted: Pool, times: Floats, ranks: Ints, settings: LossSettings
) -> tuple[Floats, Floats]:
    """The rates at which the ranks default and pay, summed over Gauss's two points in each interval."""
    lengths = np.diff(times, prepend=0)[:, None]
    nodes = (times[:, None] - lengths * (1 - _GAUSS)).ravel()
    question, curves = _question(counted, nodes, ranks, settings), pool.curves
    hazards = curves.hazards[:, np.searchsorted(curves.knots[:-1], nodes)].T
    densities = hazards * (1 - question.request.default) * pool.counts

    def rate(effects: Floats) -> Floats:
        return np.einsum("tr,trk->tk", densities, effects).reshape(len(times), len(_GAUSS), -1).sum(axis=1)

    slopes = _at_ranks(name_effects(counter, question).by_name, ranks, pool)
    if isinstance(counter, _Counter):
        return rate(slopes), rate(
            _at_ranks(name_effects(replace(counter, pays=True), question).by_name, ranks, pool)
        )
    return rate(slopes), rate(slopes * (1 - pool.recoveries)[:, None])


def _tally(drawn: Iterable[Drawn], times: Floats, ranks: Ints) -> tuple[int, Floats, Floats]:
    """The number of paths and, by interval and rank, the number of defaults and the sum of their losses."""

    def tallied(some: Drawn) -> tuple[int, Floats]:
        count, paths, when, losses = some
        # By path and then time, as one key, which sorts faster than two.
        order = np.argsort(paths + when / (2 * times[-1]))
        places = np.arange(1, len(order) + 1) - np.searchsorted(paths[order], paths[order])
        chosen = np.isin(places, ranks)
        cells = np.searchsorted(times[:-1], when[order[chosen]]), np.searchsorted(ranks, places[chosen])
        sums = np.zeros((2, len(times), len(ranks)))
        np.add.at(sums[0], cells, 1)
        np.add.at(sums[1], cells, losses[order[chosen]])
        return count, sums

    counts, sums = zip(*mapped(tallied, drawn), strict=True)
    found, paid = np.sum(sums, axis=0)
    return sum(counts), found, paid


@dataclass(frozen=True)
class _Counter(FactorModel):
    """The defaults alone of a model with random recoveries, on `pool`.

    With `pays`, a slope is that of the name's conditional expected loss, per unit of notional.
    """

    recovery_models = (RecoveryModel.FIXED,)

    model: Model
    pool: Pool
    pays: bool = False

    def losses(self, request: LossRequest) -> Losses:
        # With no ceiling there is no work to do, but the model refuses any term that it cannot honour.
        self.model.losses(LossRequest.of(self.pool, request.times[:1], 0.0, request.settings))
        return mix_states(self.states, request)

    def states(self, request: LossRequest) -> Iterable[States]:
        whole = LossRequest.of(self.pool, request.times, 1.0, request.settings)
        for law, moved, _ in self.model.recovery_changes(whole, jump=False) or ():
            sizes = moved.amounts / self.pool.weights.max() if self.pays else 1.0
            slope = (moved.probabilities * sizes).sum(axis=2)
            yield States(law.slots, law.weights, np.minimum(law.probabilities.sum(axis=2), 1), slope)
