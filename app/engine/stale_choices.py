"""What a merge keeps of the planner's choices may no longer fit: a pin to a work centre that its step has left.

The plant's own checks say what does not fit. It gives way to the upload, unless the upload itself asks for it.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any

from plantsched.app.engine.records import id_of
from plantsched.app.engine.storing import Judged
from plantsched.app.planning.faults import Path, listing
from plantsched.app.planning.limits import MAX_RECORDS
from plantsched.app.shops.jobshop.steps import FIELDS_OF_KINDS
from plantsched.app.shops.shop import Document

_SETUP = "setup_minutes"
_FOR_SOME_MACHINES = (_SETUP, "tool", "split_into", "size_each", *(f for own in FIELDS_OF_KINDS.values() for f in own))
_TIMES = ("hours", "rates", "minutes_each", "machines")


class StaleChoices:
    """`uploaded` are the jobs before the merge, and `columns` the fields of their sheet, if they came in one."""

    def __init__(
        self,
        uploaded: Any,
        columns: Collection[Path] | None,
        stored: Mapping[str, Document],
        machines: Sequence[Document],
    ) -> None:
        self._uploaded, self._columns, self._stored, self._machines = uploaded, columns, stored, machines
        self._dropped: dict[str, list[str]] = {}  # by job

    def drop(self, merged: Any, judge: Callable[[Any], Judged]) -> Judged:
        """Replaces the jobs of `merged` that have a stale choice, and judges what is left."""
        while True:
            judged, paths = judge(merged), dict[int, list[Path]]()
            for index, *path in (fault.path for fault in judged.faults if fault.path[1:]):
                if isinstance(index, int) and id_of(merged[index]) in self._stored:
                    paths.setdefault(index, []).append(tuple(path))
            mended = {index: self._without(index, merged[index], own) for index, own in paths.items()}
            if all(job == merged[index] for index, job in mended.items()):
                return judged
            for index, job in mended.items():
                merged[index] = job

    def warnings(self, jobs: Sequence[Document], written: Collection[str]) -> Iterator[str]:
        """`jobs` are all the merged ones, of which some may be skipped rather than `written`."""
        names = [
            f"{what} of {name}"
            for index, job in enumerate(jobs)
            if (name := id_of(job) or "") in written and name in self._stored
            for what in (*self._lost_pins(index, job), *self._dropped.get(name, ()))
        ]
        if names:
            fact = f"these no longer fit what the upload says, and are dropped: {listing(names, most=MAX_RECORDS)}"
            yield f"{fact}; set them anew where they are still wanted"

    def _lost_pins(self, index: int, job: Document) -> Iterator[str]:
        """Also those that the merge itself drops, with a step that leaves the routing or the plant."""
        old = self._stored[job["id"]]
        pins = [old["pin"]] if old.get("pin") and not (job.get("pin") or self._says(index, "pin")) else []
        if not self._says(index, "step_pins"):
            pins += [pin for pin in old.get("step_pins") or () if pin not in (job.get("step_pins") or ())]
        for pin in pins:
            yield f"the pin to {pin['machine']}" + (f" of step {pin['step']}" if pin.get("step") else "")

    def _says(self, index: int, field: str) -> bool:
        if self._columns is None:
            return field in self._uploaded[index]
        return any(path[0] in (field, f"step:{field}") for path in self._columns)

    def _without(self, index: int, merged: Document, faults: list[Path]) -> Document:
        job = deepcopy(merged)
        has_own_steps = self._says(index, "steps") and not self._says(index, "step")
        for path in faults:
            match path:
                case ("pin",) | ("pin", "machine" | "step") if not self._says(index, "pin"):
                    job.pop("pin", None)
                case ("step_pins", int(at), "machine" | "step") if not self._says(index, "step_pins"):
                    job["step_pins"] = [pin for pin in job["step_pins"] if pin != merged["step_pins"][at]]
                case ("steps", int(at), str(field), *rest) if job.get("steps") and not has_own_steps:
                    is_said = self._columns is not None and self._says(index, field)
                    if not is_said and rest != ["start"] and (what := self._take(job, job["steps"][at], field)):
                        self._dropped.setdefault(job["id"], []).append(f"{what} of step {job['steps'][at]['id']}")
        if merged.get("step_pins") and not job["step_pins"]:
            del job["step_pins"]
        return job

    def _take(self, job: Document, step: Document, field: str) -> str | None:
        """Takes a kept field off a step, and says what it was."""
        steps = self._stored[job["id"]].get("steps") or ()
        before: Document = next((one for one in steps if one["id"] == step["id"]), {})
        if not (step.get(field) and before.get(field)) or field in _TIMES:
            return None
        if field == "pin":
            return f"the pin to {step.pop(field)['machine']}"
        if field == _SETUP and isinstance(setups := step[field], dict):
            centres = _centres(step)
            places = [{one["id"], one.get("group")} for one in self._machines]
            stale = [name for name in setups if not any(name in own and own & centres for own in places)]
            if 0 < len(stale) < len(setups):
                step[field] = {name: minutes for name, minutes in setups.items() if name not in stale}
            else:
                del step[field]
            return f"the setup on {listing(stale or setups)}"
        if field not in _FOR_SOME_MACHINES or _centres(step) == _centres(before):
            return None
        del step[field]
        return f"the {field}"


def _centres(step: Document) -> set[str]:
    return {name for field in _TIMES for name in step.get(field) or ()}
