"""Compiles kernels, and keeps them on disk under a hash of the source that they were compiled from.

Numba's own cache watches only a kernel's own file, and two processes can corrupt its index. Here each
compiled signature is one file, written all at once, named for every module that the kernel's own imports.
"""

import hashlib
import io
import os
import pickle
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from xlcdo._threads.handover import HandingOver

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^ *from (xlcdo[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_STARTED = time.time()
# Another release may share the folder, so its kernels are deleted only once they are this old.
_STALE_SECONDS = 30 * 86400

# The kernels that this process had to compile, for `xlcdo doctor`.
compiled: list[str] = []


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit`, kept on disk and free of the interpreter's lock."""
    if function is None:
        return partial(kernel, **options)
    dispatcher = numba.njit(nogil=True, pipeline_class=HandingOver, **options)(function)
    dispatcher._cache = _KernelFiles(function)
    return dispatcher


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "xlcdo")
    else:
        yield _ROOT / "xlcdo" / "__pycache__" / "kernels"
    # The first cell waits for imports.
    from platformdirs import user_cache_path

    with suppress(RuntimeError, OSError):
        # With no home to expand, the path would be under the working directory.
        if (own := user_cache_path("xlcdo", appauthor=False)).is_absolute():
            yield own / "kernels"


@cache
def _source(module: str) -> tuple[bytes, list[str]] | None:
    """A module's digest and what it may import, or None if its file is newer than what this process runs."""
    try:
        with _ROOT.joinpath(f"{module.replace('.', '/')}.py").open("rb") as file:
            text, status = file.read(), os.fstat(file.fileno())
    except FileNotFoundError:
        return b"", []
    if _STARTED < max(status.st_mtime, status.st_ctime) <= time.time():
        return None
    imports = []
    for package, names in _IMPORT.findall(text):
        imports.append(package.decode())
        if _ROOT.joinpath(*imports[-1].split(".")).is_dir():
            imports += [f"{package.decode()}.{name}" for name in re.findall(r"\w+", names.decode())]
    return hashlib.sha256(text).digest(), imports


@cache
def _source_hash(module: str) -> str | None:
    digests, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in digests:
            if (source := _source(name)) is None:
                return None
            digests[name] = source[0]
            waiting += source[1]
    # An installation without its sources has nothing to tell releases apart by.
    return _short_hash(sorted(digests.items())) if digests[module] else None


def _short_hash(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def _prepare(context: Any, code: bytes) -> None:
    """Compiled code needs numba's allocator, and not the compiler's registries, which are slow to load.

    Only the seeds of text's hashes are linked by one of those.
    """
    if b"_numba_hashsecret" in code:
        context.refresh()
    rtsys.initialize(context)


class _Unpickler(pickle.Unpickler):
    """Compiled code never reads the globals of numba's own modules, some of which import scipy."""

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if name != "_rebuild_env":
            return found
        return lambda home, *rest: found("numba" if home.startswith("numba.") else home, *rest)


class _KernelFiles(NullCache):
    """Where no folder can be written, the kernel is compiled in memory by each process."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._source = _source_hash(function.__module__)

    def _stem(self, signature: Any, context: Any) -> str:
        machine = context.codegen().magic_tuple(), sys.version, numba.__version__, llvmlite.__version__
        flags = numba.config.BOUNDSCHECK, numba.config.OPT
        return _short_hash(self._name, str(signature), machine, str(flags))

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = f"{self._stem(signature, context)}-{self._source}"
        for folder in _folders() if self._source else ():
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                # A file that a crash or a full disk has damaged is compiled again.
                if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                    _prepare(context, stored)
                    return CompileResult._rebuild(context, *_Unpickler(io.BytesIO(stored[32:])).load())
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        compiled.append(self._name)
        if self._source is None or result.library.has_dynamic_globals:
            return
        stem, data = self._stem(signature, result.target_context), serialize.dumps(result._reduce())
        for folder in _folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                draft = folder / f"{stem}-{os.urandom(8).hex()}.part"
                draft.write_bytes(hashlib.sha256(data).digest() + data)
                draft.replace(folder / f"{stem}-{self._source}")
                for other in folder.glob(f"{stem}-*"):
                    if other.stat().st_mtime < time.time() - _STALE_SECONDS:
                        other.unlink()
                return
