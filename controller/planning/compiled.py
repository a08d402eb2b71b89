"""How the planning kernels are compiled, and the random numbers that they draw."""

import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Array = NDArray[Any]
# An unsigned index spares the test for a negative one on every access.
at: Any = np.uint64

# Without numba's runtime a kernel counts no references, and one that allocates fails to compile.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """An entry point from Python, cached on disk where numba finds a folder that it can write to."""
    # numba notices edits to the kernel's own file only, so its parts' fingerprint goes into the cache's name.
    function.__qualname__ += f"_{_fingerprint(function):08x}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A part of a kernel. It cannot be called from Python."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def _fingerprint(function: Any) -> int:
    code = function.__code__
    digest = zlib.crc32(code.co_code + repr((code.co_consts, code.co_names)).encode())
    for name in code.co_names:
        used = function.__globals__.get(name)
        part = _fingerprint(used.py_func) if hasattr(used, "py_func") else used
        if isinstance(part, int | float):
            digest = zlib.crc32(repr(part).encode(), digest)
    return digest


def random_state(rng: np.random.Generator) -> Array:
    return rng.integers(0, 2**63, 1).astype(np.uint64)


@inlined
def below(state: Array, count: int) -> int:
    """A whole number from 0 up to `count`, from the top half of Knuth's 64-bit congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(((state[0] >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]
