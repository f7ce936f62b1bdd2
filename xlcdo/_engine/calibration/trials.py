"""The points of the unit cube that a search has tried, with their residuals."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.calibration.descent import total
from xlcdo._errors import InputError
from xlcdo._progress import report_progress
from xlcdo._threads import mapped

# Stands for the residuals of a point that cannot be priced.
_FAR = 1e9

_Priced = Floats | InputError | None


@dataclass(frozen=True, eq=False)
class Trials:
    """`compute` gives `size` residuals, or where there is no price None or a refusal.

    Their squares, or else sizes, are summed. `done` and `stage` are the progress to report.
    """

    compute: Callable[[Floats], Floats | None]
    size: int
    squared: bool
    done: float = 0.0
    stage: str = "Coarse search"
    # The points asked for here, in order, and all that any branch has priced.
    asked: dict[bytes, _Priced] = field(default_factory=dict)
    _known: dict[bytes, _Priced] = field(default_factory=dict)

    def branch(self, done: float, stage: str) -> "Trials":
        return replace(self, done=done, stage=stage, asked={})

    @property
    def first_failure(self) -> InputError | None:
        return next((found for found in self.asked.values() if isinstance(found, InputError)), None)

    def residuals(self, point: Floats) -> Floats:
        found = self._ask(point)
        return found.copy() if isinstance(found, np.ndarray) else np.full(self.size, _FAR)

    def priced(self, point: Floats) -> bool:
        return isinstance(self._ask(point), np.ndarray)

    def cost(self, point: Floats) -> float:
        return total(self.residuals(point), self.squared)

    def price_together(self, points: Iterable[Floats], progress: float = 0.0) -> None:
        """Ahead of their use, on any number of threads. They are this much more of the whole search."""
        inside = [_inside(point) for point in points]
        new = [point for point in inside if point.tobytes() not in self._known]
        mapped(lambda index: self._price(new[index], progress * index / len(new)), range(len(new)))
        self.asked.update((point.tobytes(), self._known[point.tobytes()]) for point in inside)

    def _ask(self, point: Floats) -> _Priced:
        point = _inside(point)
        if (key := point.tobytes()) not in self._known:
            self._price(point)
        return self.asked.setdefault(key, self._known[key])

    def _price(self, point: Floats, progress: float = 0.0) -> None:
        report_progress(self.done + progress, self.stage)
        try:
            self._known[point.tobytes()] = self.compute(point)
        except InputError as failure:
            # A trial value may have no price, as when a loss given default admits no credit curve.
            self._known[point.tobytes()] = failure.with_traceback(None)


def _inside(point: Floats) -> Floats:
    values = point.tolist()
    return point if min(values) >= 0 and max(values) <= 1 else point.clip(0.0, 1.0)
