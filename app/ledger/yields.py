"""From a step's good pieces to those that it works on. An order for a whole quantity has whole pieces."""

import math


def has_whole_pieces(ordered: float | None, yields: float) -> bool:
    """Whether what a yield gives has to be rounded."""
    return yields < 1 and ordered is not None and not ordered % 1


def pieces_needed(good: float, yields: float, ordered: float | None) -> float:
    """For good ones that are still to be made."""
    return math.ceil(round(good / yields, 6)) if has_whole_pieces(ordered, yields) else good / yields


def pieces_used(good: float, yields: float, ordered: float | None) -> float:
    """For good ones that are made. With those needed for the others, they add up to the step's."""
    return max(good, math.floor(round(good / yields, 6))) if has_whole_pieces(ordered, yields) else good / yields
