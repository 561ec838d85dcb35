"""The decorators that compile inner loops.

Compiled code runs without the interpreter lock and without reference counting, which would make a loop that passes
arrays to other functions several times slower. The price: it cannot make arrays (views are fine), assign slices or
sort. Callers allocate, and kernels fill in.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.cache import cache_root, fingerprint

IntArray = NDArray[np.int64]
FloatArray = NDArray[np.float64]
BoolArray = NDArray[np.bool_]
Indices = NDArray[np.uint32]  # unsigned, which spares each look-up numba's test for a negative index

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk."""
    numba.config.CACHE_DIR = str(cache_root() / fingerprint(function.__module__))
    return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def step(function: F) -> F:
    """Compile a function that only compiled code calls. From Python it runs uncompiled."""
    return cast(F, numba.extending.register_jitable(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: F) -> F:
    """A `step` that is copied into each caller: for small, hot functions, since copies take time to compile."""
    return cast(F, numba.extending.register_jitable(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


@inline
def unsigned(index: int) -> int:
    """An index that is known not to be negative. Saying so spares a look-up numba's test, which tells in hot loops."""
    return index & 0x7FFFFFFF


@inline
def copy_into(target: NDArray[Any], source: NDArray[Any], count: int) -> None:
    """`target[:count] = source[:count]`, for arrays of one dimension."""
    for index in range(count):
        target[index] = source[index]
