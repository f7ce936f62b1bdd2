"""Lets long work tell whoever is waiting how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import Context, ContextVar

Listener = Callable[[float, str], None]
_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


@contextmanager
def progress_to(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def unheard_context(context: Context) -> Context:
    """A copy in which progress is told to no one."""
    copy = context.copy()
    copy.run(_listener.set, None)
    return copy


def report_progress(fraction: float, stage: str) -> None:
    listener = _listener.get()
    if listener is not None:
        listener(fraction, stage)
