"""One store, bounded in bytes, for work that many cells share. It never changes a result."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from threading import Lock
from typing import Any, Generic, ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")

_CAPACITY = 96 * 2**20
# What an entry is charged beyond its `nbytes`: its key keeps a parsed portfolio alive.
_OVERHEAD = 32 * 2**10


# A value, its size and its key.
_Entry = tuple[Any, int, Hashable]

# By the key's hash, as hashing a key of dataclasses is slow; the least recently used first. A price makes a
# dozen entries, on which a library's cache would spend a good part of its time.
_store: OrderedDict[int, _Entry] = OrderedDict()
_size = 0
_lock = Lock()


def remember(key: Hashable, compute: Callable[[], _T], key_bytes: int = 0) -> _T:
    """The value stored under `key`, computed now if there is none. Callers must not change it."""
    global _size
    code = hash(key)
    with _lock:
        if (entry := _store.get(code)) is not None:
            _store.move_to_end(code)
    if entry is not None and entry[2] == key:
        return entry[0]
    value = compute()
    size = _OVERHEAD + key_bytes + getattr(value, "nbytes", 0)
    if size <= _CAPACITY // 2:
        with _lock:
            if code in _store:
                _size -= _store.pop(code)[1]
            _store[code] = value, size, key
            _size += size
            while _size > _CAPACITY:
                _size -= _store.popitem(last=False)[1][1]
    return value


def cached(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Remember a pure function of hashable arguments."""

    @wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        return remember((function, args, *kwargs.items()), lambda: function(*args, **kwargs))

    return wrapper


class kept_property(Generic[_T]):
    """`functools.cached_property` without its lock, at which before Python 3.12 all instances queue."""

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self._compute = compute

    def __get__(self, instance: object, owner: object = None) -> _T:
        if instance is None:
            return self  # type: ignore[return-value]
        # Of two threads that compute it at once, both get the first one's.
        return vars(instance).setdefault(self._compute.__name__, self._compute(instance))


def clear_cache() -> None:
    global _size
    with _lock:
        _store.clear()
        _size = 0
