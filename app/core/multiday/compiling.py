"""Numba turns the search into machine code once, and keeps that for later processes."""

from collections.abc import Callable
from functools import wraps
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, typeof

from app.core.multiday.params import PARAMS

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Without its memory management, Numba does not count references at each call. The code then cannot allocate.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSION = sha256(_SOURCES + repr(PARAMS).encode()).hexdigest()[:12]


def compiled(function: _Function) -> _Function:
    """For a function that only compiled code calls."""
    return cast(_Function, njit(forceinline=True, **_OPTIONS | {"no_cpython_wrapper": True})(function))


def entry(function: _Function) -> _Function:
    """For a function that Python calls. Its machine code, with that of all it calls, is kept between processes.

    Numba notices a change only in the function's own file. So the name of what it keeps holds a digest of the whole
    package. What cannot be read back is compiled again, and what cannot be kept is used all the same.
    """
    function.__qualname__ += f"_{_VERSION}"
    try:
        dispatcher = njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder may be written to.
        dispatcher = njit(**_OPTIONS)(function)

    @wraps(function)
    def call(*arguments: object) -> object:
        nonlocal dispatcher
        if not dispatcher.overloads:
            dispatcher = _loaded(dispatcher, tuple(map(typeof, arguments)))
        return dispatcher(*arguments)

    return cast(_Function, call)


def _loaded(dispatcher: Any, types: tuple[object, ...]) -> Any:
    try:
        dispatcher.compile(types)
    except Exception:  # A damaged file raises whatever unpickling it does.
        try:
            dispatcher.recompile()  # This empties the cache.
            dispatcher.compile(types)
        except OSError:
            return dispatcher if dispatcher.signatures else njit(**_OPTIONS)(dispatcher.py_func)
    return dispatcher
