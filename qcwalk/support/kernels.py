"""Inner loops that Numba compiles on first use. Import this late: Numba takes a while to load."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that releases the interpreter, and keep the code for the next process."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder can be written in.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def kernel_part(function: Function) -> Function:
    """A function that only kernels call, and that makes no array.

    It needs no wrapper for Python and counts no references, so it compiles and runs sooner.
    """
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))
