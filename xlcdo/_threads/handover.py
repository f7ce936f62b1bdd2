"""Lets a kernel that has ended wait for the interpreter's lock awake.

A thread that finds the lock taken goes to sleep, and waking it takes longer than most of our stretches of
Python last. So a kernel clears a mark as it gives the lock up, and spins on that mark before it asks for the
lock back. The mark is only a hint: a wrong one costs one spin, and the lock itself is taken as ever.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.compiler import Compiler
from numba.core.cpu import CPUContext
from numba.core.pythonapi import PythonAPI

MARK, _WAIVERS = "xlcdo_in_python", "xlcdo_waivers"
# About half a millisecond, with x86's pause in each turn or else without one.
_PAUSES = binding.get_process_triple().startswith("x86_64")
_SPINS = 25_000 if _PAUSES else 1_000_000
_WORD = ir.IntType(64)

# Two words from the middle, which so have a line of the processor's cache to themselves.
_block = ctypes.create_string_buffer(256)
_mark, _waivers = (ctypes.c_int64.from_buffer(_block, offset) for offset in (120, 128))
binding.add_symbol(MARK, ctypes.addressof(_mark))
binding.add_symbol(_WAIVERS, ctypes.addressof(_waivers))
_counting = Lock()


def in_python(running: bool) -> None:
    """For a thread that wakes, or goes to sleep."""
    _mark.value = running


@contextmanager
def mostly_numpy() -> Iterator[None]:
    """Long calls of numpy give the lock up but leave the mark, so among them no kernel spins."""
    with _counting:
        _waivers.value += 1
    try:
        yield
    finally:
        with _counting:
            _waivers.value -= 1


class _Api(PythonAPI):
    def save_thread(self) -> Any:
        state = super().save_thread()
        self.builder.store_atomic(_WORD(0), self._word(MARK), "monotonic", 8)
        return state

    def restore_thread(self, thread_state: Any) -> None:
        builder, mark = self.builder, self._word(MARK)
        spins = builder.select(self._is_clear(self._word(_WAIVERS)), _WORD(_SPINS), _WORD(0))
        with cgutils.for_range(builder, spins) as loop:
            with builder.if_then(self._is_clear(mark)):
                # Of several threads that wait, only one goes on.
                before = builder.atomic_rmw("xchg", mark, _WORD(1), "monotonic")
                with builder.if_then(cgutils.is_null(builder, before)):
                    loop.do_break()
            if _PAUSES:
                pause = self._get_function(ir.FunctionType(ir.VoidType(), []), "llvm.x86.sse2.pause")
                builder.call(pause, [])
        super().restore_thread(thread_state)

    def _word(self, name: str) -> Any:
        module = self.builder.module
        return module.globals.get(name) or ir.GlobalVariable(module, _WORD, name)

    def _is_clear(self, word: Any) -> Any:
        return cgutils.is_null(self.builder, self.builder.load_atomic(word, "monotonic", 8))


class _Context(CPUContext):
    def get_python_api(self, builder: Any) -> _Api:
        return _Api(self, builder)


class HandingOver(Compiler):
    """Numba's pipeline, whose own copy of the target writes the calls around a kernel as above."""

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self.state.targetctx.__class__ = _Context
