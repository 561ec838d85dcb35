"""The generated weeks that the curves are drawn on: one of each kind, all on two weekday shifts."""

from collections.abc import Callable

from benchmarks.cases import extrusion, jobshop, loads, paint, weaving
from benchmarks.cases.shifts import OPEN_SHARE, Document, with_two_shifts

_COAT_SCALE = 1 / 8  # of the paper's coats, so that several fit into a day
_PAINT_SLACK = 1.15  # for the ends of shifts, into which no coat fits


def _extrusion(jobs: int, seed: int) -> Document:
    return with_two_shifts(extrusion.generate(jobs, seed)) | {"changeover_crews": 2}


def _paint(jobs: int, seed: int) -> Document:
    document = with_two_shifts(paint.generate(jobs, seed), _COAT_SCALE * _PAINT_SLACK / OPEN_SHARE)
    for job in document["jobs"]:
        for coat in job["coats"]:
            coat["hours"] *= _COAT_SCALE
    return document | {"drying_hours": document["drying_hours"] * _COAT_SCALE}


# By name: from a number of jobs and a seed to a problem, and the usual number of jobs.
WEEKS: dict[str, tuple[Callable[[int, int], Document], int]] = {
    "extrusion": (_extrusion, 70),
    "furnace": (loads.WEEKS["furnace-late-shifts"], 140),
    "oven": (loads.WEEKS["oven-shifts"], 100),
    "paint": (_paint, 60),
    "weaving": (lambda jobs, seed: with_two_shifts(weaving.generate(jobs, seed)), 60),
    "jobshop": (jobshop.generate, 50),
}
