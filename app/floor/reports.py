"""A report from the floor."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from plantsched.app.planning.fields import Count, Id, NonNegative, Start, Text, WaitHours
from plantsched.app.planning.problem import Part

Event = Literal["setup", "start", "progress", "pause", "finish", "down", "up"]
MACHINE_EVENTS = ("down", "up")
PART_FIELDS = ("coat", "lot", "step", "batch")

_JOB_EVENTS = ("setup", "start", "progress", "pause", "finish")
_EVENTS_OF = {
    "until": ("down",),
    "remaining_hours": ("setup", "start", "progress", "pause"),
    **dict.fromkeys(("quantity_done", "scrap", "co_machine", *PART_FIELDS), _JOB_EVENTS),
}


class FloorReport(Part):
    noun = "report"
    moments: ClassVar = {"at": False, "until": True}

    id: Id | None = Field(None, description="A repeated id is stored once, so that a scanner can retry.")
    event: Event = Field(description="What happened.")
    job: Id | None = Field(None, description="The order. A `down` or an `up` has none.")
    machine: Id | None = Field(None, description="For work, only if it is not the planned one.")
    at: Start | None = Field(None, description="By default now.")
    quantity_done: NonNegative | None = Field(None, description="The running total of good units.")
    scrap: NonNegative | None = Field(None, description="The step's running total of rejected units.")
    remaining_hours: WaitHours | None = Field(None, description="Of the work or, in a `setup`, of the changeover.")
    until: Annotated[Start | None, Field(description="By default the end of the shift, or in 8 hours.")] = None
    co_machine: Id | None = Field(None, description="An extrusion job's co-extruder, if not the planned one.")
    coat: Count | None = Field(None, description="Its number, from 1, in a paint job.")
    lot: Id | None = Field(None, description="On a loom, or in a split step or job.")
    step: Id | None = Field(None, description="Its id, in a routing.")
    batch: Id | None = Field(None, description="A load of the published plan, instead of each of its jobs.")
    operator: Text | None = Field(None, description="Who did it: free text, or a crew's id.")
    note: Text | None = Field(None, description="Free text, such as the reason for a breakdown.")

    @model_validator(mode="after")
    def _has_what_its_event_needs(self) -> Self:
        for name, events in _EVENTS_OF.items():
            if getattr(self, name) is not None and self.event not in events:
                raise ValueError(f"is a {self.event}, which takes no {name}; leave that out")
        if self.event in MACHINE_EVENTS and self.machine is None:
            raise ValueError(f"says {self.event}, but names no machine; give one")
        if self.event not in MACHINE_EVENTS and self.job is None and self.batch is None:
            raise ValueError(f"is a {self.event}, but names no job; give one, or the batch of a load")
        if self.event == "progress" and (self.quantity_done, self.scrap, self.remaining_hours) == (None, None, None):
            raise ValueError("says nothing of progress; give quantity_done, scrap or remaining_hours")
        for name in ("quantity_done", "scrap"):
            if getattr(self, name) is not None and self.job is None:
                raise ValueError(f"gives {name} for a whole load; name the job too")
        return self
