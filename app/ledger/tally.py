"""Adds one order's reports up to its `actuals`. They count in order of time."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from plantsched.app.ledger.meant_part import is_another_share, meant_part
from plantsched.app.ledger.operation_tally import PROGRESS_SINCE, SCRAP_SINCE, OperationTally
from plantsched.app.ledger.part_loads import PartLoads
from plantsched.app.ledger.progress import Order, OrderProgress, progress_of
from plantsched.app.ledger.record_changes import record_changes
from plantsched.app.ledger.running_total import RunningTotal
from plantsched.app.ledger.step_shares import Shared, as_an_order, by_shared_step, rivals_of, runs_of
from plantsched.app.ledger.stored_reports import TAKES_A_MACHINE, Document, StoredReport, Takeover
from plantsched.app.ledger.takeovers import pause_what_was_taken_over
from plantsched.app.planning.actuals import PartName, ReportedOperation, Stage

_MOST_REPORTS_NAMED = 20


class JobTally:
    """`order` is the job's record with none of its reports. Its `runs` are `actuals` that were stored with it."""

    def __init__(
        self,
        order: Order,
        part_field: str | None,
        takeovers: Mapping[str, Sequence[Takeover]],
        load_machines: Collection[str],
    ) -> None:
        self._order, self._part_field = order, part_field
        self._takeovers, self._load_machines = takeovers, load_machines
        self._shares: list[Document] = []  # the lots and loads of its steps
        self._operations: dict[PartName, OperationTally] = {}
        self._part_loads = PartLoads(order, self._operations, load_machines, self._progress)
        self._replaced: list[OperationTally] = []  # lots and loads whose name a later plan has used again
        self._total = RunningTotal(order.quantity or 1)
        self._finished_whole: str | None = None  # when a finish that names no part closed the order
        self._last_finish: str | None = None
        self.machine: str | None = None  # that it was last on

    def add_up(self, heard: Sequence[StoredReport]) -> Document:
        """What to lay over the record: `actuals`, `quantity_done` if any is known, and `status` once it is done."""
        before = min(one.context.get("done_before", 0) for one in heard)
        own, shared = by_shared_step(heard)
        self._hear(own, before)
        last_turn = max((one.turn for one in own), default=None)
        for step, reports in sorted(shared.items(), key=lambda pair: max(one.turn for one in pair[1])):
            machine = self._add_shares(step, reports)
            if last_turn is None or self.machine is None or any(one.turn > last_turn for one in reports):
                self.machine = machine
        runs = [*self._runs(), *self._shares]
        progress = self._progress(runs)
        if not (self._part_field or shared):
            actuals = dict(runs[0])
        else:
            began = next((run for run in runs if "start" in run), runs[0] if runs else {})
            actuals = {name: began[name] for name in ("machine", "start") if name in began} | {"operations": runs}
            held = (run["set_up_for"] for run in runs if "set_up_for" in run and "end" not in run)
            actuals |= {"set_up_for": then} if not self._part_field and (then := next(held, None)) else {}
        end = self._finished_whole or (self._last_finish if progress.state == "done" else None)
        actuals |= {"end": end} if end else {}
        for run in (actuals, *runs):  # a start that does not come before the finish is a late scan, and dates nothing
            if "start" in run and "end" in run and not _is_before(run["start"], run["end"]):
                del run["start"]
        laid_over: Document = {"actuals": actuals}
        if self._order.stages or shared:
            laid_over |= self._through_every_step(progress)
        elif self._total.is_counted or self._total.units != before:
            laid_over["quantity_done"] = self._total.units
        return laid_over | ({"status": "done"} if end else {})

    def _hear(self, heard: Sequence[StoredReport], made_before: float) -> None:
        self._total.units, self._part_loads.heard = made_before, heard
        for one in sorted(heard, key=lambda one: one.turn):
            pause_what_was_taken_over(self._order.id, self._operations, self._takeovers, one.turn[:2])
            self._add(one)
        pause_what_was_taken_over(self._order.id, self._operations, self._takeovers, None)

    def _add_shares(self, shared: Shared, heard: Sequence[StoredReport]) -> str | None:
        """Adds up the lots or loads of a step, and gives the machine that they were last on."""
        (step, field), first = shared, min(heard, key=lambda one: one.turn)
        takeovers = rivals_of(step, self._takeovers) if field == "lot" else self._takeovers
        tally = JobTally(as_an_order(self._order, shared, heard), field, takeovers, self._load_machines)
        before = min(one.context.get("done_before", 0) for one in heard)
        tally._hear(heard, self._made_at(step, before) if field == "batch" else before)
        tally._runs()
        operations, whole = [*tally._replaced, *tally._operations.values()], self._operations.get(step)
        apart = first.context.get("made_apart", 0)
        if field == "batch":
            apart = tally._total.units - sum(one.good for one in operations)
            pieces, ordered = tally._order.quantity or 0, self._order.quantity or 0
            for load in operations:  # its reports have the step's pieces for the order's quantity
                if 0 < (then := load.ordered_at.get("ordered_at_start", 0)) < pieces:
                    load.fields["ordered_at_start"] = then if pieces == ordered else round(then * ordered / pieces)
        closed_at = (whole.fields.get("end") if whole else None) or self._finished_whole
        for operation in (one for one in operations if closed_at and one.is_under_way):
            if operation.heard_at <= datetime.fromisoformat(str(closed_at)).timestamp():
                operation.fields["end"] = closed_at
                operation.drop("is_setting_up", "quantity_done")
        self._shares += runs_of(shared, operations, apart)
        if step in self._last_steps() or not self._order.stages:
            ends = [self._last_finish, *(one.fields.get("end") for one in operations)]
            self._last_finish = max(filter(None, ends), key=datetime.fromisoformat, default=None)
        return tally.machine

    def _made_at(self, part: PartName, recorded: float) -> float:
        """A step's good units by a record's count. If that is the order's, later steps have lost some more."""
        order, stage = self._order, self._order.stages.get(part, Stage())
        if not stage.good_pieces or stage.quantity_done >= recorded:
            return recorded
        bare = {name: one._replace(quantity_done=0, status="open") for name, one in order.stages.items()}
        steps = progress_of(Order(order.id, order.quantity, recorded, stages=bare)).steps
        return next(step.good for step in steps if step.part == part)

    def _runs(self) -> list[Document]:
        stored = [run.model_dump(exclude_unset=True) for run in self._order.runs if run.part not in self._operations]
        for part, operation in self._operations.items():
            if self._order.stages and part not in self._order.stages:
                operation.fields["reports"] = operation.reports[:_MOST_REPORTS_NAMED]
            elif not self._order.is_shared_out:
                operation.fields |= record_changes(self._order, part, operation, self._total.units)
            elif operation.is_under_way and self._order.quantity_done > self._total.units:
                operation.fields["counted_before"] = self._total.units
        reported = [operation.fields for operation in (*self._replaced, *self._operations.values())]
        return [*(run for run in stored if self._part_field in run), *reported]

    def _progress(self, runs: list[Document]) -> OrderProgress:
        done = self._order.quantity_done if self._order.stages else max(self._total.units, self._order.quantity_done)
        reported = [ReportedOperation.model_validate(run) for run in runs]
        return progress_of(replace(self._order, status="open", quantity_done=done, runs=reported, has_ended=False))

    def _through_every_step(self, progress: OrderProgress) -> Document:
        lasts = [self._operations.get(part) for part in self._last_steps()]
        is_known = any(last and "quantity_done" in last.fields for last in lasts)
        is_known |= any(run.get("step") in (None, *self._last_steps()) for run in self._shares)
        return {"quantity_done": progress.good} if is_known and self._order.quantity else {}

    def _last_steps(self) -> list[PartName]:
        followed = {part for stage in self._order.stages.values() for part in stage.after}
        return [part for part in self._order.stages if part not in followed]

    def _add(self, heard: StoredReport) -> None:
        report, event = heard.report, heard.report["event"]
        names_no_part = self._part_field and self._part_field not in report and "batch" not in report
        if names_no_part and (event == "finish" or (self._finished_whole and event not in TAKES_A_MACHINE)):
            self._finish_whole(heard)
            return
        if names_no_part and self._order.is_shared_out and event not in TAKES_A_MACHINE and not self._under_way():
            if "quantity_done" in report:  # it corrects the order's total, and begins no lot or load
                self._total.correct(report["quantity_done"])
                return
            if event == "pause":
                return
        operation = self._operation(heard)
        heard = self._in_orders_units(heard, operation)
        report, part, loads = heard.report, self._part(heard), self._part_loads
        earlier = loads.finish_of_an_earlier_one(heard, part, operation) if event == "finish" else None
        if event == "finish" and (part_load := earlier or loads.finish_as_a_pause(heard, part, operation)):
            heard, report, event = part_load, part_load.report, part_load.report["event"]
        operation.reports.append(report["id"])
        operation.heard_at = heard.at
        if "pieces" in heard.context and (event in TAKES_A_MACHINE or not operation.is_finished):
            if heard.context.get("has_a_rest") and operation.is_finished:  # its order has grown since
                operation.fields.setdefault("quantity_done", operation.fields["pieces"])
                operation.pause(operation.fields.pop("end"))
            operation.fields["pieces"] = heard.context["pieces"]
        operation.context = operation.context if operation.is_finished else heard.context
        if event in ("start", "progress") or "quantity_done" in report:
            operation.ordered_at.setdefault("ordered_at_start", heard.context.get("ordered") or 0)
        if event in TAKES_A_MACHINE:
            self._take_machine(heard, operation)
        elif not operation.is_finished:
            self._place(heard, operation, report.get("machine") or operation.fields.get("machine"))
        self._count(heard, operation)
        if event == "pause" and operation.is_under_way:
            operation.pause(report["at"])
        if not (operation.is_finished or earlier):  # that says nothing of the one which is under way
            operation.note_how_far(heard)
        if event == "finish" and not operation.is_finished:
            self._finish(heard, operation)
        if operation.is_finished or "quantity_done" in report:
            operation.passed_on.append((heard.at, math.inf if operation.is_finished else report["quantity_done"]))

    def _in_orders_units(self, heard: StoredReport, operation: OperationTally) -> StoredReport:
        """The floor counts a step's own pieces. One that is finished need not have used its allowance for scrap."""
        each, report = self._order.stages.get(self._part(heard), Stage()).counted_for_each, heard.report
        is_final = report["event"] == "finish" or (operation.is_finished and report["event"] not in TAKES_A_MACHINE)
        if each == 1 or "quantity_done" not in report or (is_final and each > 1):
            return heard
        return heard._replace(report=report | {"quantity_done": round(report["quantity_done"] / each, 9)})

    def _is_finished(self, part: PartName) -> bool:
        return part in self._operations and self._operations[part].is_finished

    def _is_through(self) -> bool:
        """Whether the floor has finished the last steps, so that all earlier ones count as done."""
        return bool(lasts := self._last_steps()) and all(map(self._is_finished, lasts))

    def _under_way(self) -> list[PartName]:
        return [part for part, operation in self._operations.items() if operation.is_under_way]

    def _part(self, heard: StoredReport) -> PartName:
        return meant_part(heard, self._order, self._part_field, self._operations)

    def _operation(self, heard: StoredReport) -> OperationTally:
        part, context = self._part(heard), heard.context
        known = self._operations.get(part)
        if known and self._order.is_shared_out and is_another_share(heard, known):
            del self._operations[part]
            if known.is_finished or known.good or known.fields.get("scrap"):
                self._replaced.append(known)
            else:  # it was paused with nothing made
                self._total.shares.remove(known)
        if part not in self._operations:
            fields: Document = {self._part_field: part} if self._part_field and part else {}
            fields |= {"quantity": context["quantity"]} if self._order.is_shared_out and "quantity" in context else {}
            self._operations[part] = OperationTally(fields, version=context.get("version"))
            self._operations[part].began_at = context.get("planned_start")
            self._operations[part].ordered_at_first = context.get("ordered", 0)
            if self._order.is_shared_out:
                self._total.take_in(context.get("done_before", 0), self._operations[part], heard.at)
            self._total.shares.append(self._operations[part])
        return self._operations[part]

    def _take_machine(self, heard: StoredReport, operation: OperationTally) -> None:
        report, fields, is_setup = heard.report, operation.fields, heard.report["event"] == "setup"
        machine = report.get("machine") or heard.context.get("taken") or fields.get("machine")
        has_begun = "start" in fields or "reported_at" in fields or "setup_start" in fields
        is_on_it = has_begun and operation.is_under_way and fields.get("machine", machine) == machine
        if operation.is_finished or (not has_begun and "remaining_hours" in report and self._is_through()):
            self._reopen(operation)
        elif is_on_it and not is_setup and fields.get("is_setting_up"):
            operation.drop(*PROGRESS_SINCE)
        elif is_on_it and (is_setup == fields.get("is_setting_up", False)) and operation.taken_at:
            if not self._part_loads.is_a_further_one(heard, self._part(heard), operation):
                return  # it goes on after a break, or the same scan came twice
            self._part_loads.note_one_still_out(self._part(heard), operation)
            operation.drop(*PROGRESS_SINCE)
            operation.pause(report["at"])
            operation.refilled_at = heard.at
        elif has_begun and operation.is_under_way:
            self._part_loads.note_one_still_out(self._part(heard), operation)
            operation.pause(report["at"])
        if "paused_at" in fields or not is_on_it:
            operation.drop("setup_start", "paused_at", *(() if "remaining_hours" in fields else ["reported_at"]))
        if is_setup or "setup_start" not in fields:
            operation.set_up = heard.context.get("set_up", {})
        operation.drop("is_setting_up", *SCRAP_SINCE)
        if is_setup:
            operation.drop("remaining_hours")
            fields |= {"setup_start": report["at"], "is_setting_up": True}
        else:
            fields["resumed_at" if "start" in fields or fields.get("is_rework") else "start"] = report["at"]
            operation.began_at, operation.good_at_its_start = heard.at, operation.good
        operation.taken_at = heard.turn[:2]
        self._place(heard, operation, machine)

    def _reopen(self, operation: OperationTally) -> None:
        """Rework. The units of a lot or load are made only once it is through again. One that fell short goes on."""
        fields, self._finished_whole = operation.fields, None
        lot_fell_short = fields.get("quantity_done", math.inf) + fields.get("scrap", 0) < fields.get("pieces", 0)
        scrapped = fields.get("scrap", 0) if "batch" in fields else 0  # a loom weaves its scrap again
        if lot_fell_short or (self._order.is_shared_out and operation.good + scrapped < fields.get("quantity", 0)):
            operation.pause(fields.pop("end"))
            return
        self._settle_short_finishes()
        operation.drop("end", "paused_at", "resumed_at", "spells", "previous_count", "previous_count_at")
        operation.drop(*PROGRESS_SINCE)
        fields["is_rework"] = True
        if self._order.is_shared_out:
            self._total.units -= fields.pop("quantity_done", 0)
            operation.counted_before_its_finish = None

    def _settle_short_finishes(self) -> None:
        """A step that finished with no count had what it was given by then. What rework recovers comes too late."""
        runs = [one.fields for one in self._operations.values()]
        for step in self._progress(runs).steps if self._order.stages and self._order.quantity else ():
            is_short = step.supply is not None and step.supply < (self._order.quantity or 0) and not step.waits
            if is_short and self._is_finished(step.part):
                self._operations[step.part].fields.setdefault("quantity_done", step.good)

    def _place(self, heard: StoredReport, operation: OperationTally, machine: str | None) -> None:
        """A count alone puts work on its planned machine only if the plan had it under way there."""
        report, context, fields = heard.report, heard.context, operation.fields
        if machine is None and (report["event"] != "progress" or context.get("is_due")):
            machine = context.get("machine")
        if machine is None:
            return
        if machine != fields.get("machine") or report["event"] in TAKES_A_MACHINE:
            operation.taken_at = heard.turn[:2]
            if self._part_field != "batch":
                operation.drop("batch")
                batch = report.get("batch") or (machine == context.get("machine") and context.get("batch"))
                fields |= {"batch": batch} if batch else {}
        fields["machine"] = self.machine = machine
        co_machine = report.get("co_machine") or fields.pop("co_machine", None) or context.get("co_machine")
        fields |= {"co_machine": co_machine} if co_machine not in (None, machine) else {}

    def _count(self, heard: StoredReport, operation: OperationTally) -> None:
        report, fields = heard.report, operation.fields
        if report["event"] == "finish" or "quantity_done" in report:
            operation.drop(*SCRAP_SINCE)
        elif report["event"] == "progress" and report.get("scrap", 0) > fields.get("scrap", 0):
            fields |= {"scrap_before": fields.get("scrap_before", fields.get("scrap", 0)), "scrap_at": report["at"]}
        fields |= {"scrap": report["scrap"]} if "scrap" in report else {}
        if (count := report.get("quantity_done")) is None:
            if "scrap" in report and operation.counted_before_its_finish is not None:
                self._total.fill(operation)
            return
        if operation.counted_at == heard.at and not heard.context.get("arrival"):  # of two at once, the larger counts
            count = max(count, fields.get("quantity_done", 0) if self._order.stages else self._total.units)
        is_final = report["event"] == "finish" or operation.is_finished
        if self._order.is_shared_out:
            self._total.count(count, operation, report["at"])
        # A lower count during rework is of the units that are mended, and takes none away.
        elif is_final or not fields.get("is_rework") or count > fields.get("quantity_done", math.inf):
            if count != fields.get("quantity_done") or is_final:
                if self._order.stages and fields.get("quantity_done", math.inf) <= count and not operation.is_finished:
                    operation.count_is_outdated()
                operation.counted_at_text = report["at"]
            self._total.units, self._total.is_counted = count, True
            fields |= {"quantity_done": count} if self._order.stages or is_final else {}
        operation.counted_at = heard.at
        if count and report["event"] != "setup" and fields.pop("is_setting_up", False):  # its start was not scanned
            operation.drop("remaining_hours")

    def _finish(self, heard: StoredReport, operation: OperationTally) -> None:
        """A finish with no count of its own has made all that there was to make."""
        fields = operation.fields
        lasts = self._last_steps()
        is_a_late_scan = self._is_through() and not fields.get("is_rework")
        fields["end"] = heard.report["at"]
        for name in ("ordered_at_start", "ordered_at_finish"):  # the finish of rework makes no further units
            operation.ordered_at.setdefault(name, heard.context.get("ordered") or 0)
        self._last_finish = self._last_finish if is_a_late_scan else fields["end"]  # the order was through before it
        operation.drop("remaining_hours", "is_setting_up")
        if fields.get(self._part_field or "") in lasts and all(map(self._is_finished, lasts)):
            for other in self._operations.values():  # rework that is still open has had no finish scanned
                other.fields |= (
                    {"end": fields["end"]} if other.fields.get("is_rework") and not other.is_finished else {}
                )
        if operation.counted_at == heard.at:
            if not self._part_field and not fields.get("is_rework"):
                fields["quantity_done"] = self._total.units
        elif self._order.is_shared_out and "quantity" in fields:
            self._total.fill(operation)
        elif not fields.get("is_rework") and "quantity_done" in fields:
            operation.count_is_outdated()

    def _finish_whole(self, heard: StoredReport) -> None:
        """A finish that names no part closes the order. Its count, or a later one, is that of the last steps."""
        report = heard.report
        if self._order.stages:
            ending = [
                self._operations.setdefault(one, OperationTally({str(self._part_field): one}))
                for one in self._last_steps()
            ]
        else:
            ending = [self._operations[part] for part in self._under_way()]
        for operation in ending if self._order.stages else ending[-1:]:
            self._count(heard, operation)
        if self._order.is_shared_out and "quantity_done" in report:
            self._total.correct(report["quantity_done"])
        for operation in (*ending, *self._operations.values()):
            if operation.is_under_way or (operation in ending and not operation.is_finished):
                part = operation.fields.get(self._part_field or "")
                if not self._order.stages or part == heard.context.get("part"):  # else its machines are another step's
                    self._place(heard, operation, operation.fields.get("machine") or report.get("machine"))
                elif "machine" in report and part in self._last_steps() and not operation.taken_at:
                    operation.fields["machine"] = self.machine = report["machine"]
                if self._order.is_shared_out and "quantity_done" in report:
                    operation.counted_at = heard.at
                self._finish(heard, operation)
        self._finished_whole = self._finished_whole or report["at"]


def _is_before(start: object, end: object) -> bool:
    """A report's time has an offset. One from a record's own `actuals` may lack it, and was judged as it was stored."""
    with suppress(TypeError, ValueError):
        return datetime.fromisoformat(str(start)) < datetime.fromisoformat(str(end))
    return start != end
