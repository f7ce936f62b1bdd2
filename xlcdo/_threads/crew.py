"""Which thread takes which item. Loops nest, and a free thread takes from the outermost that has one."""

import os
from collections.abc import Callable, Iterable, Sized
from contextvars import copy_context
from math import inf
from threading import Lock, Thread, local
from time import perf_counter
from typing import Any

from xlcdo._progress import unheard_context
from xlcdo._threads.handover import in_python

# Work keeps to its own thread for this many seconds, so that short work pays for no other.
_PATIENCE = 0.002
# For this long after longer work, the next is taken to be more of it, and helpers stay.
_LINGER = 0.02
_END: Any = object()


class _Current(local):
    """The loop, and the place in it, of the item that this thread is working on."""

    item: "tuple[Loop, int] | None" = None


current = _Current()


class _AbandonedError(BaseException):
    """An earlier item of an enclosing loop has failed, so this one's result is not wanted."""


class Loop:
    def __init__(
        self,
        work: Callable[[Any], Any],
        items: Iterable[Any],
        collect: Callable[[Any], object],
        threads: int,
        eager: bool = False,
    ) -> None:
        """An `eager` loop is known to be mostly kernels, and is shared from its start."""
        outer = current.item
        self._work, self._items, self._collect, self.outer = work, iter(items), collect, outer
        self._count = len(items) if isinstance(items, Sized) else inf
        self.threads, self.context, self._started = threads, copy_context(), perf_counter()
        self.enclosing: tuple[Loop, ...] = (*outer[0].enclosing, outer[0]) if outer else ()
        waits = not eager and self._started > CREW.warm_until
        self.due: float = (outer[0].due if outer else self._started + _PATIENCE) if waits else -inf
        # An iterator serves one thread at a time. These three are guarded by the crew's lock.
        self.taking, self.ended, self.running = False, False, 0
        self._taken = self._collected = 0
        self._collecting = Lock()
        self._waiting: dict[int, Any] = {}
        self._errors: dict[int, BaseException] = {}
        self.last_wanted = inf

    def run(self) -> None:
        try:
            CREW.see_through(self)
        finally:
            if perf_counter() - self._started > _PATIENCE:
                CREW.warm_until = perf_counter() + _LINGER
        if self._errors:
            # Ctrl+C comes before any fault of the inputs.
            raise self._errors[min(self._errors, key=lambda at: (_is_fault(self._errors[at]), at))]

    def step(self) -> None:
        """Work on the next item, for the thread that has claimed it."""
        before, place, item = current.item, self._taken, _END
        self._taken += 1
        try:
            current.item = self, place
            try:
                item = next(self._items, _END)
            finally:
                CREW.taken(self, last=item is _END or self._taken >= self._count)
            if item is not _END:
                self._hand_in(place, self._work(item))
        except BaseException as error:
            self.fail(place, error)
        finally:
            current.item = before

    def fail(self, place: int, error: BaseException) -> None:
        self._errors[place], self.ended = error, True
        self.last_wanted = min(self.last_wanted, place if _is_fault(error) else -1)

    def _hand_in(self, place: int, result: Any) -> None:
        with self._collecting:
            self._waiting[place] = result
            while self._collected in self._waiting:
                self._collect(self._waiting.pop(self._collected))
                self._collected += 1


def check_wanted(item: tuple[Loop, int] | None) -> None:
    """Stop if an earlier item than this one, or than one that encloses it, has failed."""
    while item:
        loop, place = item
        if place > loop.last_wanted:
            raise _AbandonedError
        item = loop.outer


def _is_fault(error: BaseException) -> bool:
    return isinstance(error, Exception | _AbandonedError)


class _Crew:
    """The open loops, and the threads that wait for an item of one."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._open: list[Loop] = []
        # Each with its bell. A loop's own thread helps only inside that loop, so as to be free at its end.
        self._idle: list[tuple[Loop | None, Lock]] = []
        self._helpers = 0
        self.warm_until = -inf

    def see_through(self, loop: Loop) -> None:
        try:
            with self._lock:
                self._open.append(loop)
                # The first item is always the owner's, and so is heard.
                loop.taking, loop.running = True, 1
            self._step(loop, loop)
            while (claimed := self._claim(loop)) is not None:
                self._step(claimed, loop)
        except BaseException as interruption:
            loop.fail(-1, interruption)
        finally:
            with self._lock:
                self._open.remove(loop)

    def all_busy(self, threads: int) -> bool:
        """Only a hint, since it takes no lock."""
        return not self._idle and self._helpers + 1 >= threads

    def taken(self, loop: Loop, last: bool) -> None:
        with self._lock:
            loop.taking = False
            loop.ended |= last
        self.offer()

    def offer(self) -> None:
        """Wake or start a thread, if there is an item for it."""
        with self._lock:
            for place, (within, bell) in enumerate(self._idle):
                if self._outermost(within):
                    del self._idle[place]
                    bell.release()
                    return
            loop = self._outermost(None)
            if loop is None or self._helpers + 1 >= loop.threads:
                return
            self._helpers += 1
        try:
            Thread(target=self._help, name="xlcdo", daemon=True).start()
        except RuntimeError:
            # None can start as Python exits, or at the system's limit. The loop's own thread needs none.
            with self._lock:
                self._helpers -= 1

    def _outermost(self, within: Loop | None) -> Loop | None:
        found = None
        for loop in self._open:
            if loop.taking or loop.ended or (found and len(found.enclosing) <= len(loop.enclosing)):
                continue
            if (within is loop or within in loop.enclosing) if within else loop.due <= perf_counter():
                found = loop
        return found

    def _claim(self, within: Loop | None) -> Loop | None:
        """A loop whose next item is this thread's. None once `within` is done, or a helper long idle."""
        while True:
            if within:
                check_wanted(within.outer)
            with self._lock:
                if loop := self._outermost(within):
                    loop.taking, loop.running = True, loop.running + 1
                    return loop
                if within and within.ended and not within.running:
                    return None
                self._idle.append(waiting := (within, Lock()))
                waiting[1].acquire()
            in_python(False)
            try:
                waiting[1].acquire(timeout=_LINGER)
            finally:
                with self._lock:
                    if unwanted := waiting in self._idle:
                        self._idle.remove(waiting)
                        self._helpers -= within is None
            if unwanted and within is None:
                return None
            in_python(True)

    def _step(self, loop: Loop, within: Loop | None) -> None:
        if loop is within:
            loop.step()
        else:
            # A listener may be tied to the thread that set it, as Excel's status bar is.
            unheard_context(loop.context).run(loop.step)
        with self._lock:
            loop.running -= 1
            if loop.ended and not loop.running:
                for waiting in [each for each in self._idle if each[0] is loop]:
                    self._idle.remove(waiting)
                    waiting[1].release()

    def _help(self) -> None:
        while (claimed := self._claim(None)) is not None:
            self._step(claimed, None)
            # Or its arrays would live on while this thread waits.
            del claimed


CREW = _Crew()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=CREW.__init__)  # type: ignore[misc]
