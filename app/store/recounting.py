"""Keeps the tallies true: whenever an order's reports, record or product change, its reports are added up again."""

import json
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import Connection

from plantsched.app.engine.orders import order_of_record, product_id, with_product
from plantsched.app.engine.records import zone_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.ledger.breakdowns import breakdowns
from plantsched.app.ledger.corrected_counts import as_corrected, corrections
from plantsched.app.ledger.progress import OrderProgress, progress_of
from plantsched.app.ledger.stored_reports import TAKES_A_MACHINE, StoredReport, Takeover
from plantsched.app.ledger.takeovers import takeovers_among
from plantsched.app.ledger.tally import JobTally
from plantsched.app.planning.actuals import Actuals
from plantsched.app.planning.clock import epoch_seconds
from plantsched.app.planning.limits import MAX_BREAKDOWNS
from plantsched.app.planning.week import part_key
from plantsched.app.store import documents, plans, plants, reports, tallies
from plantsched.app.store.plans import StoredPlan
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document
from plantsched.app.store.tallies import Tally

_NOT_HOW_IT_IS_MADE = ("status", "quantity_done", "actuals", "pin", "step_pins", "release", "after", "meta")
_TOTALS_REMEMBERED = 50


class Recounted(NamedTuple):
    before: OrderProgress
    after: OrderProgress


def as_it_is_made(job: Document) -> Document:
    """What a tally remembers of its order, for when the record has gone."""
    return {name: value for name, value in job.items() if name not in _NOT_HOW_IT_IS_MADE}


def _finished_as(tally: Tally) -> Document | None:
    """How its order was made when it was finished, if it is so or has only been reopened for rework."""
    then: Document | None = tally.history.get("finished_as" if tally.is_running else "job")
    return then


class Recount:
    """Works within the caller's transaction, on a locked plant."""

    def __init__(self, connection: Connection, plant: StoredPlant) -> None:
        self._connection, self._plant, self._shop = connection, plant, SHOPS[plant.kind]
        self._planned_ends: dict[int, dict[str, str]] = {}  # by version and job
        self._plans: dict[int, StoredPlan | None] = {}  # by version

    def machines(self, names: Iterable[str]) -> None:
        for name in names:
            heard = reports.about(self._connection, self._plant.id, "machines", [name], MAX_BREAKDOWNS)[name]
            stops = breakdowns(heard)
            body = {"downtime": stops} if stops else {}
            at = heard[0].at if heard else 0
            tallies.replace(self._connection, self._plant.id, "machines", [Tally(name, body, {}, at, None, False)])

    def held_by(self, taken: Mapping[str, Sequence[int]]) -> set[str]:
        """The jobs that a start at one of these moments, by machine, may have paused."""
        spans = ((name, min(at), max(at)) for name, at in taken.items() if name not in self._load_machines)
        return {job for span in spans for job in reports.jobs_on(self._connection, self._plant.id, *span)}

    def jobs(self, names: Collection[str], collection: str = "jobs") -> dict[str, Recounted]:
        connection, plant = self._connection, self._plant.id
        heard, old = (
            reports.about(connection, plant, collection, names),
            tallies.find_all(connection, plant, collection, names),
        )
        names = [name for name in names if name in heard or name in old]
        records = plants.find_records(connection, plant, collection, names)
        ordered = {item for record in records.values() if (item := product_id(self._shop, record))}
        products = plants.find_records(connection, plant, self._shop.job.products_in, ordered)
        takeovers, new, found = self._takeovers(heard.values()), [], {}
        for name in names:
            tally, record = old.get(name), records.get(name)
            for job in self._versions_of(record, products, tally):
                counted = self._tally(name, job, heard.get(name, []), takeovers, tally)
                if not counted.is_running:
                    break
            new.append(counted._replace(has_left=record is None))
            found[name] = Recounted(*(self._progress(job, one) for one in (tally, counted)))
        tallies.replace(connection, plant, collection, new)
        return found

    def _versions_of(
        self, record: Document | None, products: Mapping[str, Document], tally: Tally | None
    ) -> list[Document]:
        """An order that is finished stays so when its product changes, and is so again once a reopening is undone."""
        if record is None:
            return [tally.history["job"]] if tally else []
        today = with_product(self._shop, record, products.get(product_id(self._shop, record) or ""))
        if tally and (then := _finished_as(tally)) and product_id(self._shop, record):
            return [with_product(self._shop, record, then | _ORDERS_OWN), today]
        return [today]

    def _progress(self, job: Document, tally: Tally | None) -> OrderProgress:
        return progress_of(order_of_record(self._shop, tallies.laid_over(job, tally.body if tally else None)))

    def _tally(
        self,
        name: str,
        job: Document,
        heard: Sequence[StoredReport],
        takeovers: Mapping[str, Sequence[Takeover]],
        old: Tally | None,
    ) -> Tally:
        """With its last report taken back it stays, empty, to tell a caller's copy of old `actuals` from new ones."""
        known = old.history if old else {}
        history = {"job": as_it_is_made(job), "totals": known.get("totals", [])}
        history |= {"left_as": known["left_as"]} if "left_as" in known and job is known["job"] else {}
        if not heard:
            return Tally(name, {}, history, 0, None, is_running=True)
        order = order_of_record(self._shop, job)
        if order.is_shared_out and old:
            recorded = math.inf if job is known["job"] else order.quantity_done  # one that has left corrects nothing
            corrected = corrections(heard, known.get("corrected", {}), recorded, old.body.get("quantity_done", 0))
            history |= {"corrected": corrected} if corrected else {}
            heard = [as_corrected(one, corrected) for one in heard]
        adding = JobTally(order, self._shop.operation.part_field, takeovers, self._load_machines)
        body, first = adding.add_up(heard), min(heard, key=lambda one: one.turn)
        end = body["actuals"].get("end")
        if "quantity_done" in body and body["quantity_done"] not in history["totals"]:
            history["totals"] = [*history["totals"], body["quantity_done"]][-_TOTALS_REMEMBERED:]
        history |= {"began_at": first.at, "version": first.context.get("version")}
        history |= {"done_before": min(one.context.get("done_before", 0) for one in heard), "setups": _setups(heard)}
        history["versions"] = _versions(heard)
        if end:
            is_known = "plan" in known and all(known[field] == history[field] for field in ("began_at", "version"))
            history["plan"] = known["plan"] if is_known else self._plan_at_its_start(job["id"], history)
        elif old and (then := _finished_as(old)) and Actuals.model_validate(body["actuals"]).has_rework:
            history["finished_as"] = then
        at = epoch_seconds(end, zone_of(self._plant.body)) if end else max(one.at for one in heard)
        return Tally(name, body, history, at, adding.machine, is_running=end is None)

    @cached_property
    def _load_machines(self) -> set[str]:
        machines = plants.all_records(self._connection, self._plant.id, "machines")
        runs_loads = (one for one in machines if one.get("capacity") or one.get("kind") == "furnace")
        return {one["id"] for one in (machines if self._shop.problem.runs_unattended else runs_loads)}

    def _takeovers(self, heard: Iterable[Sequence[StoredReport]]) -> dict[str, list[Takeover]]:
        spans: dict[str, tuple[int, int]] = {}
        for one in (one for own in heard for one in own):
            for machine in {one.context.get("taken"), one.context.get("machine")} - {None} - self._load_machines:
                first, last = spans.get(str(machine), (one.at, one.at))
                spans[str(machine)] = min(first, one.at), max(last, one.at)
        field = self._shop.operation.part_field or ""
        return {
            machine: takeovers_among(reports.takeovers(self._connection, self._plant.id, machine, *span), field)
            for machine, span in spans.items()
        }

    def _plan_of(self, version: int) -> StoredPlan | None:
        if version not in self._plans:
            self._plans[version] = next(iter(plans.page(self._connection, self._plant.id, version + 1, limit=1)), None)
        return self._plans[version]

    def _plan_at_its_start(self, job: str, history: Document) -> Document | None:
        """Never one that was published after its first report came in, whatever the clocks say."""
        if (plan := self._plan_of(history["version"] or 0)) is None:
            return None
        if plan.published_at.timestamp() > (began := history["began_at"] + 1):
            moment = datetime.fromtimestamp(began, UTC)
            plan = plans.published_by(self._connection, self._plant.id, moment, before=plan.version) or plan
        if plan.version not in self._planned_ends:
            self._planned_ends[plan.version] = _ends_in(self._connection, plan)
        return {"version": plan.version, "end": self._planned_ends[plan.version].get(job)}


# A tally's copy of its order stands in for the product, but for these fields.
_ORDERS_OWN = dict.fromkeys(("due", "due_latest", "deadline", "priority", "quantity", "pieces"))
_ends_remembered: dict[tuple[str, int], dict[str, str]] = {}  # by solve and alternative; a published one never changes
_PLANS_REMEMBERED = 16


def _ends_in(connection: Connection, plan: StoredPlan) -> dict[str, str]:
    if (ends := _ends_remembered.get(key := (plan.solve, plan.alternative))) is None:
        rows = json.loads(documents.schedule_json(connection, *key) or "{}").get("jobs", [])
        ends = {row["id"]: row["end"] for row in rows}
        if len(_ends_remembered) >= _PLANS_REMEMBERED:
            _ends_remembered.clear()
        _ends_remembered[key] = ends
    return ends


def _setups(heard: Sequence[StoredReport]) -> dict[str, int]:
    """By part: the seconds of changeover that the published plans had before its starts."""
    seconds: dict[str, int] = {}
    for one in heard:
        if one.report["event"] in TAKES_A_MACHINE and "setup_seconds" in one.context:
            seconds.setdefault(part_key(one.context.get("part")), one.context["setup_seconds"])
    return seconds


def _versions(heard: Sequence[StoredReport]) -> dict[str, int | None]:
    """By part: the plan that was published when its first report came in."""
    latest_first = sorted(heard, key=lambda one: one.turn, reverse=True)
    return {part_key(one.context.get("part")): one.context.get("version") for one in latest_first}
