"""Which lot or load a report means, where it names a step that has several and leaves that open."""

from collections.abc import Iterator
from typing import NamedTuple

from plantsched.app.floor.report_context import ReportContext
from plantsched.app.floor.reported_jobs import ReportedJobs
from plantsched.app.ledger.remarks import work_name
from plantsched.app.ledger.step_progress import UNDER_WAY
from plantsched.app.ledger.stored_reports import TAKES_A_MACHINE
from plantsched.app.planning.actuals import PartName, Stage, lot_part, share_in, stage_of
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.store.tables import Document


class _Run(NamedTuple):
    name: str
    state: str
    machine: str | None  # where the floor has it or, if it is still to begin, the plan


class RunNamer:
    """For one report on a job. `label` is what a fault calls it."""

    def __init__(self, jobs: ReportedJobs, context: ReportContext, body: Document, label: str) -> None:
        self._jobs, self._context, self._body, self._label, self._job = jobs, context, body, label, body["job"]
        self._stages, self._part_field = jobs.stages(self._job), jobs.shop.operation.part_field
        self.warnings: list[str] = []

    def complete(self) -> Iterator[Fault]:
        """Writes the step and its lot or load into the report, or says why that cannot be told."""
        body, job = self._body, self._job
        if "lot" in body:
            yield from self._check_its_lot()
            return
        is_of_the_order = body["event"] == "finish" and self._part_field and not body.keys() & {"step", "batch"}
        step = stage_of(self._context.part(body, job))
        stage = self._stages.get(step, Stage())
        if is_of_the_order or not (stage.lots > 1 or stage.is_in_loads):
            return
        body |= {"step": step} if step else {}
        if stage.is_in_loads and "batch" in body:
            return
        field, likely = "lot" if stage.lots > 1 else "batch", self._likely(step, stage)
        work, noun = work_name(job, self._part_field, step), "lot" if field == "lot" else "load"
        is_counted = field == "lot" and not body.keys().isdisjoint(("quantity_done", "scrap"))
        if body["event"] == "finish" and not ("machine" in body and len(likely) == 1):
            fact = f"{work} is finished as a whole, with all its {noun}s"
            self.warnings.append(f"{fact}; if only one is, take the report back and name its {field}")
        elif len({run.machine for run in likely}) > 1 or (is_counted and not ("machine" in body and likely)):
            fact = f"{self._label} is of {work}, which runs in several {noun}s, and could mean any of them"
            way_out = f"name its {field}" + (", and count that lot's own pieces" if is_counted else "")
            yield Fault((field,), f"{fact}; {way_out}")
        elif likely:
            body[field] = likely[0].name
            fact = f"the {body['event']} of {work} names no {field}, and is taken to be of {noun} {body[field]}"
            self.warnings += [f"{fact}; if that is wrong, take the report back"] * (
                "machine" not in body or len(likely) > 1
            )
        elif field == "lot" and body["event"] != "finish":
            yield Fault((field,), f"{self._label} is of {work}, but does not show which of its lots; name its lot")
        elif body["event"] in TAKES_A_MACHINE:
            body[field] = self._context.new_name(body)

    def _check_its_lot(self) -> Iterator[Fault]:
        """A lot that has had reports can still be finished when its step is no longer split like that."""
        body, job, lot = self._body, self._job, self._body["lot"]
        steps = [body["step"]] if "step" in body else list(self._stages) or [None]
        heard = [step for step in steps if lot_part(step, lot) in self._jobs.heard[job]]
        split = {step: count for step in steps if (count := self._stages.get(step, Stage()).lots) > 1}
        having = [step for step, count in split.items() if lot in map(str, range(1, count + 1))] or heard
        if len(having) == 1:
            body |= {"step": having[0]} if having[0] else {}
        elif having:
            fact = f"{self._label} names lot {lot}, which steps {listing(map(str, having))} of job {job} all have"
            yield Fault(("step",), f"{fact}; name its step")
        else:
            work = work_name(job, self._part_field, body.get("step"))
            has = f"has lots 1 to {max(split.values())}; correct it" if split else "is not split; leave it out"
            yield Fault(("lot",), f"{self._label} names lot {lot}, but {work} {has}")

    def _likely(self, step: PartName, stage: Stage) -> list[_Run]:
        """Those that it could mean, on its machine if it names one, in the order in which they are due."""
        runs, machine = list(self._runs(step, stage)), self._body.get("machine")
        here = [run for run in runs if machine in (None, run.machine)]
        if self._body["event"] not in TAKES_A_MACHINE:
            return [run for run in here if run.state in UNDER_WAY]
        to_come = ("waiting", "paused") if stage.lots > 1 else ("waiting",)
        for among, states in ((here, ["setting_up"]), (here, to_come), (here, ["running"])):
            if found := [run for run in among if run.state in states]:
                return found
        return [run._replace(machine=machine) for run in runs if run.state in to_come]

    def _runs(self, step: PartName, stage: Stage) -> Iterator[_Run]:
        heard = self._jobs.heard[self._job]
        planned = {op.run_name: op.machine for op in reversed(self._context.planned(self._job))}
        lots = [lot_part(step, str(number + 1)) for number in range(stage.lots)] if stage.lots > 1 else []
        in_turn = (op.run_name for op in self._context.planned(self._job) if not lots or op.run_name in lots)
        for part in dict.fromkeys([*heard, *in_turn, *lots]):
            if stage_of(part) == step and (name := share_in(part)[1]):
                known = heard.get(part)
                yield _Run(name, known.state, known.machine) if known else _Run(name, "waiting", planned.get(part))
