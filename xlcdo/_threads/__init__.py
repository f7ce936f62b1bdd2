"""Shares long loops among the machine's cores. Kernels release the interpreter's lock, so threads serve.

Results are gathered in the items' order, so neither the number of threads nor their timing changes a digit.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from operator import call
from threading import local
from typing import Any, TypeVar

from xlcdo._errors import InputError
from xlcdo._threads.crew import CREW, Loop, check_wanted, current

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

THREADS_VARIABLE = "XLCDO_THREADS"
# Each thread holds memory of its own, and more than these would mostly wait for the interpreter's lock.
_MOST_BY_DEFAULT = 8


class _Allowance(local):
    alone = False


_allowance = _Allowance()


def thread_count() -> int:
    """The variable's number, or else the cores that this process may use, up to a limit."""
    if _allowance.alone:
        return 1
    chosen = os.environ.get(THREADS_VARIABLE, "").strip()
    if not chosen:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(cores, _MOST_BY_DEFAULT)
    if not chosen.isdecimal() or int(chosen) < 1:
        raise InputError(
            f"The environment variable {THREADS_VARIABLE} is '{chosen}'. "
            "Set it to a whole number of threads, 1 or more, or remove it to use the machine's cores."
        )
    return int(chosen)


@contextmanager
def one_thread() -> Iterator[None]:
    """For work that has only one core to itself, as a batch's worker has."""
    before, _allowance.alone = _allowance.alone, True
    try:
        yield
    finally:
        _allowance.alone = before


@dataclass(frozen=True)
class Stream(Iterable[_Item]):
    """The items that `make` gives for each task in turn. `gather` works on several tasks at once."""

    make: Callable[[Any], Iterable[_Item]]
    tasks: Iterable[Any]

    def __iter__(self) -> Iterator[_Item]:
        return chain.from_iterable(map(self.make, self.tasks))


def stream_of(make: Callable[[_Item], _Result], tasks: Iterable[_Item]) -> Stream[_Result]:
    """With one item a task."""
    return Stream(lambda task: (make(task),), tasks)


def converted(convert: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterable[_Result]:
    """`map(convert, items)`, which of a stream is a stream of the same tasks."""
    if isinstance(items, Stream):
        return Stream(lambda task: map(convert, items.make(task)), items.tasks)
    return map(convert, items)


def together(*works: Callable[[], Any]) -> list[Any]:
    """The results of independent works, which are long enough to share from the start."""
    if len(works) < 2 or (threads := _threads_here()) == 1:
        return mapped(call, works)
    results: list[Any] = []
    Loop(call, works, results.append, threads, eager=True).run()
    return results


def mapped(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """`[work(item) for item in items]`. It ends soonest if the longest items come first."""
    results: list[_Result] = []
    gather(work, items, results.append)
    return results


def gather(
    work: Callable[[_Item], _Result], items: Iterable[_Item], collect: Callable[[_Result], object]
) -> None:
    """`collect(work(item))` for each item. Only `work` and a stream's `make` run on several threads.

    The error raised is that of the first item to fail, as in a plain loop.
    """
    threads, tasks = _threads_here(), items.tasks if isinstance(items, Stream) else items
    if threads == 1 or (isinstance(tasks, Sized) and len(tasks) < 2):
        for item in items:
            collect(work(item))
        if current.item is not None:
            CREW.offer()
    elif isinstance(items, Stream):
        _gather_stream(work, items, collect, threads)
    else:
        Loop(work, items, collect, threads).run()


def _gather_stream(
    work: Callable[[_Item], _Result], items: Stream[_Item], collect: Callable[[_Result], object], threads: int
) -> None:
    tasks = items.tasks
    # Tasks are short, so a loop's own cost counts. It is put off until some thread is free to share them.
    if current.item is not None and CREW.all_busy(threads):
        for task in (tasks := iter(tasks)):
            check_wanted(current.item)
            for item in items.make(task):
                collect(work(item))
            if not CREW.all_busy(threads):
                break
        else:
            return

    def whole(task: object) -> list[_Result]:
        return [work(item) for item in items.make(task)]

    Loop(whole, tasks, lambda results: [*map(collect, results)], threads, eager=True).run()


def _threads_here() -> int:
    """Inside a loop, that loop's number."""
    return thread_count() if current.item is None else current.item[0].threads
