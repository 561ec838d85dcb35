"""Writes a timed order of coats out as operations."""

from plantsched.app.search.kernels import IntArray
from plantsched.app.shops.paint.schedule import PaintOperation
from plantsched.app.shops.paint.timing.arrays import PaintArrays
from plantsched.app.shops.paint.timing.decoder import ends_of


def just_in_time(arrays: PaintArrays, order: IntArray) -> list[PaintOperation]:
    """The operations of a backward order, each starting as late as it can."""
    starts = (arrays.origin - ends_of(arrays.backward, order)[1:-1]).tolist()
    return [arrays.backlog.operation(coat, start) for coat, start in zip(arrays.coats, starts, strict=True)]


def as_soon_as_possible(arrays: PaintArrays, order: IntArray) -> list[PaintOperation]:
    """The operations of a forward order, each starting as early as it can."""
    ends = ends_of(arrays.forward, order)[1:-1].tolist()
    return [arrays.backlog.operation(coat, end - coat.seconds) for coat, end in zip(arrays.coats, ends, strict=True)]
