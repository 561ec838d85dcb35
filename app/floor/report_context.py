"""Which work a report means, and what is known of that work as the report comes in. That is stored with it."""

import math
from collections.abc import Sequence
from datetime import datetime
from functools import partial

from plantsched.app.engine.records import zone_of
from plantsched.app.floor.publishing import Published
from plantsched.app.floor.reported_jobs import Heard, ReportedJobs
from plantsched.app.ledger.several_runs import lot_sizes
from plantsched.app.ledger.stored_reports import LATE_SCAN_SECONDS, TAKES_A_MACHINE
from plantsched.app.ledger.yields import has_whole_pieces, pieces_used
from plantsched.app.planning.actuals import PartName, Stage, load_part, lot_part, share_in, stage_of
from plantsched.app.planning.calendar import length, subtract
from plantsched.app.planning.clock import epoch_seconds
from plantsched.app.planning.lot_runs import lot_of
from plantsched.app.planning.schedule import Operation
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document


class ReportContext:
    """`plan` is the one that was in force for the report, and `now` the plant's time in seconds since 1970."""

    def __init__(
        self, plant: StoredPlant, jobs: ReportedJobs, version: int | None, plan: Published | None, now: int
    ) -> None:
        self._plant, self._jobs, self._version, self._plan, self._now = plant, jobs, version, plan, now
        self._zone = zone_of(plant.body)
        self._part_field: str | None = jobs.shop.operation.part_field

    def _instant(self, moment: str) -> int:
        return epoch_seconds(moment, self._zone)

    def of(self, body: Document, job: str) -> Document:
        """What is known, as a report comes in, of the operation that it is about.

        That is the job's `done_before` and `recorded` units, those `ordered` at the report's time, its `part`, the
        published plan's `version`, and what that plan has for it: `machine`, `co_machine`, `batch`, `quantity`,
        `planned_start`, `setup_seconds`, whether it `is_due` to have begun by the report's time, and whether a lot or
        load of that name `is_planned`, and `is_reported` already. A lot may grow to `most` units, unless one before it
        has had no report. If the plan has it running, `running_with` are its units there. `woven_by_now` helps to share
        a total out. A run's `set_up` has its order's dies and labels. Where a routing has a yield, a step has its
        pieces `to_work_on` and `to_pass_on`.
        """
        part = self.part(body, job)
        step, (field, name) = stage_of(part), share_in(part)
        planned = [op for op in self.planned(job) if op.run_name == part]
        is_reported = any(op.reported for op in planned)
        planned = [op for op in planned if not op.reported] or planned  # a plan may go on with a lot, or a step
        context: Document = {"done_before": self._jobs.done_before(job), "version": self._version, "part": part}
        if planned and self._plan:
            first, week = planned[0], self._plan.week
            context |= {"machine": first.machine, "co_machine": getattr(first, "co_machine", None)}
            context["planned_start"] = first.starts + week.clock.epoch
            context["is_due"] = first.opens + week.clock.epoch <= self._instant(body["at"]) or None
            if self._plant.body.get("start_includes_setup") and body.get("machine") in (None, first.machine):
                context["setup_seconds"] = (
                    week.changeover_time(*first.machines).open_between(*first.setup) if first.setup else 0
                )
        elif machine := self._machine_of_load(body):
            context["machine"] = machine
        elif len(self._jobs.machines) == 1:
            context["machine"] = next(iter(self._jobs.machines))
        elif self._plan and self._jobs.stages(job) and len(able := self._jobs.machines_for(job, step)) == 1:
            context["machine"] = able[0]
        if field == "lot":
            context |= self._of_a_lot(body, job, part)
        elif field == "batch":
            context |= {"batch": name, **self._of_a_share(body, job, part, planned, is_reported)}
        elif self._part_field == "step":
            context["batch"] = planned[0].group if planned else None
            context |= self._jobs.with_yields(job, step, self._instant(body["at"]))
        elif self._part_field and not self._jobs.stages(job):
            context["part"] = part or self.new_name(body)
            context |= self._of_a_share(body, job, part, planned, is_reported)
        if not self._jobs.is_shared_out(job) and field != "batch":
            context |= self._jobs.on_record(job, step, self._instant(body["at"]))
        return {name: value for name, value in context.items() if value is not None}

    def new_name(self, body: Document) -> str:
        """For a lot or load that no plan has."""
        return f"R{datetime.fromtimestamp(self._instant(body['at']), self._zone):%m%d-%H%M}"

    def _of_a_lot(self, body: Document, job: str, part: PartName) -> Document:
        """A split step's lots share the `pieces` that were not `made_apart` before the first of them was reported.

        A count that the step's record has gained since the plan may include this lot, unless that only begins.
        """
        jobs, step, at = self._jobs, stage_of(part), self._instant(body["at"])
        stage, progress = jobs.stages(job).get(step, Stage()), jobs.step(job, step)
        pieces, yields = jobs.pieces(job, step, at), progress.yields if progress else 1
        ordered = jobs.ordered(job, at)
        if (apart := jobs.made_apart.get((job, step))) is None:
            apart = progress.good if progress and not progress.is_missed_scan else 0
            planned = [getattr(op, "quantity", 0) or 0 for op in self.planned(job) if op.part == step]
            if not (body["event"] in TAKES_A_MACHINE and at >= self._now - LATE_SCAN_SECONDS):
                unplanned = max(0, pieces - sum(planned)) * yields if planned else 0
                apart = min(apart, math.ceil(round(unplanned, 6)) if has_whole_pieces(ordered, yields) else unplanned)
            jobs.made_apart[job, step] = apart
        rest = round(max(0, pieces - pieces_used(apart, yields, ordered)), 9)
        sizes = dict(enumerate(lot_sizes(rest, pieces, stage.lots, [share_in(part)[1]]), 1))
        heard = jobs.heard[job].get(part)
        has_a_rest = heard is not None and heard.state == "paused" and body["event"] in TAKES_A_MACHINE
        size = sizes.get(int(share_in(part)[1])) if stage.lots > 1 else None
        return {"pieces": size or None, "made_apart": apart or None, "has_a_rest": has_a_rest or None}

    def planned(self, job: str) -> list[Operation]:
        return self._plan.work_of_job.get(job, []) if self._plan else []

    def was_planned_after_pause(self, job: str, paused_at: int) -> bool:
        """Whether the plan was made from reports that had the job paused at that instant."""
        if not self._plan:
            return False
        week = self._plan.week
        actuals = next((one.actuals for one in week.given.jobs if one.id == job), None)
        pauses = (run.paused_at for run in (actuals, *actuals.operations)) if actuals else ()
        return any(one is not None and week.clock.epoch + week.clock.seconds(one) == paused_at for one in pauses)

    def jobs_of_load(self, body: Document) -> list[str]:
        """Those that are in it, since a later plan may have another load of that name; else the planned, or paused."""
        if "job" in body or "batch" not in body:
            return []
        inside = self._jobs.unfinished_in(body["batch"])
        is_set_up = any(one.state == "setting_up" for job in inside for one in self._jobs.heard[job].values())
        if inside and (body["event"] not in TAKES_A_MACHINE or is_set_up):
            return list(dict.fromkeys([*inside, *self._taken_out(body)]))
        operations = self._plan.schedule.operations if self._plan else []
        planned = dict.fromkeys(op.job for op in operations if op.group == body["batch"])
        return list(planned | self._finished_members(body) or self._jobs.paused_in(body["batch"]))

    def _taken_out(self, body: Document) -> dict[str, PartName]:
        """A load's finish or pause is also of the jobs that have a finish already, in case that is taken back."""
        is_of_a_load = "job" not in body and "batch" in body and body["event"] in ("finish", "pause")
        return self._jobs.taken_out_of(body["batch"], self._instant(body["at"])) if is_of_a_load else {}

    def _finished_members(self, body: Document) -> dict[str, PartName]:
        """Where the published plan has a report's load as finished: all jobs that were in it, with their parts."""
        operations = self._plan.schedule.operations if self._plan and "batch" in body else []
        load = [op for op in operations if op.group == body["batch"]]
        if not (self._plan and load and all(op.reported for op in load)):
            return {}
        return self._jobs.finished_with(load[0], self._plan.week.clock)

    def part(self, body: Document, job: str) -> PartName:
        """The operation that a report names, or most likely means."""
        if "lot" in body and self._part_field != "lot":
            return lot_part(body.get("step"), body["lot"])
        part = self._likely_part(body, job)
        if self._jobs.stages(job).get(step := stage_of(part), Stage()).is_in_loads and "batch" in body:
            return load_part(step, body["batch"])
        return part

    def _likely_part(self, body: Document, job: str) -> PartName:
        if "lot" in body:
            return self._further_run(body, job) or str(body["lot"])
        if not self._part_field or self._part_field in body:
            return body.get(self._part_field or "")
        if job in (taken_out := self._taken_out(body)) and job not in self._jobs.unfinished_in(body["batch"]):
            return taken_out[job]
        heard, planned = self._jobs.heard[job], self.planned(job)
        if in_the_load := [op.run_name for op in planned if op.group == body.get("batch", "")]:
            return in_the_load[0]
        if job in (members := self._finished_members(body)):
            return members[job]
        if inside := [part for part in heard if share_in(part) == ("batch", body.get("batch"))]:
            return inside[0]
        if body["event"] not in TAKES_A_MACHINE:
            likely = ("running", "setting_up")
        else:
            likely = ("setting_up", "paused" if self._jobs.stages(job) else "running")
        begun = [part for state in likely for part, one in reversed(heard.items()) if one.state == state]
        unheard = [op for op in planned if op.run_name not in heard]
        here = [op.run_name for op in unheard if op.machine == body.get("machine", "")]
        return next(iter([*begun, *here, *(op.run_name for op in unheard)]), None)

    def _further_run(self, body: Document, job: str) -> PartName:
        """Work under the name of a lot whose first run is over is the job's next run in that lot, if it has one.

        A run that is paused is over if the plan has broken it off there.
        """
        lot, heard = body["lot"], self._jobs.heard[job]
        if lot not in heard:
            return None
        runs = (op.run_name for op in self.planned(job) if op.run_name != lot and lot_of(str(op.run_name)) == lot)
        run = next((part for part in runs if not self._jobs.is_over(job, part)), None)
        if (end := heard[lot].end) is None:
            is_broken_off = all(op.reported and op.ends <= 0 for op in self.planned(job) if op.run_name == lot)
            goes_on = run in heard or body["event"] in TAKES_A_MACHINE
            return run if heard[lot].state == "paused" and is_broken_off and goes_on else None
        since = self._instant(body["at"]) - self._instant(str(end))
        if body["event"] == "finish":  # a scan may come twice
            return run if since > LATE_SCAN_SECONDS or (run in heard and since > 0) else None
        return run if since >= 0 and (run in heard or body["event"] in TAKES_A_MACHINE) else None

    def _of_a_share(
        self, body: Document, job: str, part: PartName, planned: Sequence[Operation], is_reported: bool
    ) -> Document:
        """A lot or load that the plan lacks holds what is left of its order, as far as that fits."""
        jobs, is_planned = self._jobs, any(not op.reported for op in planned)
        step = stage_of(part) if jobs.stages(job) else None
        most = partial(jobs.most_units, job, body.get("machine") or self._machine_of_load(body), step)
        epoch, at = self._plan.week.clock.epoch if self._plan else 0, self._instant(body["at"])
        context: Document = {
            "quantity": sum(op.units or 0 for op in planned) or min(jobs.units_left(job, at, step), most()),
            "ordered": jobs.ordered(job, at) and jobs.pieces(job, step, at),
            "is_planned": is_planned,
            "is_reported": is_reported or None,
            "goes_on_with_a_lot": (is_reported and is_planned and jobs.is_over(job, part)) or None,
        }
        if part not in jobs.heard[job] or (is_planned and jobs.is_over(job, part)):
            context["done_before"] = self._recorded_before(body, job, step, planned, at)
        if self._part_field == "lot":
            context["running_with"] = sum(op.units or 0 for op in planned if op.reported and op.ends > 0) or None
        if self._part_field == "lot" and "quantity_done" in body:
            context["woven_by_now"] = self._woven_by_now(job, at) if body["event"] != "finish" else None
            others = (op for op in self.planned(job) if op.run_name != part and op.run_name not in jobs.heard[job])
            context["most"] = (
                None
                if any(op.starts + epoch < at and op.starts < planned[0].starts for op in others if planned)
                else most()
            )
        return context

    def _woven_by_now(self, job: str, at: int) -> dict[PartName, float] | None:
        """If several lots of an order are running: what each has woven since its start, at its planned pace."""
        found = {}
        for op in self.planned(job):
            heard = self._jobs.heard[job].get(op.run_name)
            if self._plan and heard and self._was_running(heard, at) and op.job in self._plan.week.job:
                week = self._plan.week
                since, until = self._instant(str(heard.running_since)) - week.clock.epoch, at - week.clock.epoch
                down = [
                    (start - week.clock.epoch, end - week.clock.epoch) for start, end in self._jobs.stops(op.machine)
                ]
                worked = length(subtract(week.calendar(op.machine).segments(since, until), down))
                found[op.run_name] = round((op.units or 0) * min(1, worked / self._jobs.shop.work_seconds(week, op)), 3)
        return found if len(found) > 1 else None

    def _was_running(self, heard: Heard, at: int) -> bool:
        """A count may arrive after another lot's later finish or pause."""
        if heard.state == "running" or not heard.running_since:
            return bool(heard.running_since)
        stopped_at = self._instant(str(heard.end)) if heard.state == "done" and heard.end else heard.paused_at
        return stopped_at is not None and at <= stopped_at

    def _recorded_before(
        self, body: Document, job: str, step: PartName, planned: Sequence[Operation], at: int
    ) -> float:
        """The units in an order's record that are not those of the lot or load of which this is the first report.

        If that may have made some already, a count that came after the plan is taken to be of the plan's work in turn.
        """
        recorded = self._jobs.recorded(job, step)
        if not (planned and self._plan):
            is_going_in = body["event"] in TAKES_A_MACHINE and at >= self._now - LATE_SCAN_SECONDS
            return recorded if is_going_in else min(recorded, self._jobs.done_before(job))
        first, week = planned[0], self._plan.week
        least = LATE_SCAN_SECONDS if self._part_field == "lot" else first.ends - first.starts - LATE_SCAN_SECONDS
        if body["event"] in TAKES_A_MACHINE and self._now - at <= max(least, LATE_SCAN_SECONDS):
            return recorded
        others = (op for op in self.planned(job) if op.stage == step and op.run_name != first.run_name)
        earlier = (op for op in others if op.starts < first.starts)
        return min(recorded, week.made_apart(job, step) + sum(op.units or 0 for op in earlier))

    def _machine_of_load(self, body: Document) -> str | None:
        operations = self._plan.schedule.operations if self._plan and "batch" in body else []
        return next((op.machine for op in operations if op.group == body["batch"]), None)
