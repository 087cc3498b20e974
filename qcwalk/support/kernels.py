"""Inner loops that Numba compiles on first use. Import this late: Numba takes a while to load.

Compiling takes a few seconds. Later processes load the result from disk, unless it is damaged.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that releases the interpreter, and keep the code for the next process."""
    compiled = numba.njit(**_OPTIONS)(function)
    # No folder can be written in, or this release of Numba lays its cache out in another way.
    with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        from qcwalk.support.kernel_cache import KernelCache

        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def kernel_part(function: Function) -> Function:
    """A function that only kernels call, and that makes no array.

    It needs no wrapper for Python and counts no references, so it compiles and runs sooner.
    """
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def kernel_loop(function: Function) -> Function:
    """A `kernel_part` that is compiled into each of its calls, and may add up in any order."""
    options = _OPTIONS | {"fastmath": {"contract", "reassoc"}, "forceinline": True}
    return cast(Function, register_jitable(_nrt=False, **options)(function))
