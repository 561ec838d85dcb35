"""Python's cycle collector, set for processes that build many small objects at once."""

import gc

_ALLOCATIONS = 20_000  # between two collections; at the default of 700, large plans take a fifth longer to write out


def collect_seldom() -> None:
    """Call it once the libraries are loaded. What exists by then is never scanned again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS)
