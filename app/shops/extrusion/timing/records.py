"""Arrays whose rows have named fields."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]

NONE = -1
FAR_FUTURE = 1 << 62  # later than any time that can be computed, even from NEVER


def record(**fields: type) -> np.dtype[Any]:
    """The type of an array whose rows have these named fields."""
    return np.dtype(list(fields.items()), align=True)
