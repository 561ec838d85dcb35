"""How far one run, coat, step, lot or share of a load is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from plantsched.app.planning.actuals import PartName, ReportedOperation, stage_of

StepState = Literal["waiting", "setting_up", "running", "paused", "done"]

UNDER_WAY = ("setting_up", "running")
DUST = 1e-9  # a rest below this many units is what is left of adding fractions up


@dataclass(slots=True)
class StepProgress:
    """An order with no quantity counts as one unit."""

    part: PartName
    state: StepState
    run: ReportedOperation | None = None
    name: str | None = None
    required: float = 0  # the units that it is given
    good: float = 0
    scrap: float = 0
    left: float = 0  # the units that still need machine time
    waits: bool = False  # a step before it has units left, so it cannot end yet
    at_hand: float = 0  # of the units that are left, those that have come from the steps before it
    lost: float = 0  # the units that it was given and does not pass on, or will not once nothing is left before it
    is_missed_scan: bool = False  # it is done only because a later step has reports
    passed_when_ordered: float = (
        0  # the order's quantity then, if only its growth since has raised such a step's `good`
    )
    supply: float | None = None  # what the steps before it pass on; None for a first step, which makes its scrap again
    shown_by: ReportedOperation | None = None  # the later step whose reported count gives `good`, if it is no own count
    whole: float = 1  # the units for which it takes its whole time
    yields: float = 1  # the share of them that is expected to come out good
    lots: Sequence["StepProgress"] = ()  # all of a step that is split
    loads: Sequence["StepProgress"] = ()  # the reported ones of a step that takes several
    is_in_loads: bool = False

    @property
    def stage(self) -> PartName:
        """The step that it is, or is a lot or load of."""
        return stage_of(self.part)

    @property
    def is_rework(self) -> bool:
        return self.run is not None and self.run.is_rework and self.state != "done"

    @property
    def share_left(self) -> float:
        """Of its whole time."""
        return self.left / self.whole

    @property
    def has_reports(self) -> bool:
        return any(one.run for one in (self, *self.lots, *self.loads))

    def in_no_reported_load(self, made_apart: float) -> float:
        """Its pieces for loads that are assumed or still to come. `made_apart` are good ones that are in no load."""
        in_assumed_loads = max(0, self.good - sum(one.good for one in self.loads) - made_apart)
        return self.left - sum(one.left for one in self.loads) + in_assumed_loads / self.yields


def state_of(run: ReportedOperation | None) -> StepState:
    if run is None:
        return "waiting"
    if run.end is not None:
        return "done"
    if run.paused_at is not None:
        return "paused"
    return "setting_up" if run.is_setting_up else "running"
