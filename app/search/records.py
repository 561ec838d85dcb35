"""Arrays whose rows have named fields, which is how kernels hold jobs, machines and loads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]

NONE = -1  # in place of a row's number or a time: there is none


def record(whole: str = "", fractional: str = "", /, **typed: Any) -> np.dtype[Any]:
    """The type of such an array. Fields of 64-bit integers and of floats are named in one string each."""
    fields = [(name, np.int64) for name in whole.split()] + [(name, np.float64) for name in fractional.split()]
    return np.dtype([*fields, *typed.items()], align=True)
