"""A stored plant's ledger: how far each order and each of its steps is."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from pydantic import Field
from sqlalchemy import Connection

from plantsched.app.engine.orders import order_of_record, product_id, with_product
from plantsched.app.engine.registry import SHOPS
from plantsched.app.ledger.progress import OrderProgress, OrderState, progress_of
from plantsched.app.ledger.step_progress import StepProgress, StepState
from plantsched.app.planning.actuals import Stage, share_in
from plantsched.app.planning.output import Output
from plantsched.app.store import plants, tallies
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document


class _Row(Output):
    state: StepState
    required: float | None = Field(description="The units that it is given. Null if the order has no quantity.")
    good: float
    scrap: float
    machine: str | None = Field(description="Where the floor last had it.")
    machines: list[str] = Field(description="Every machine on which the floor has had it, in turn.")
    start: str | None
    end: str | None


class RunRow(_Row):
    lot: str | None = Field(description="Of a step that is split.")
    batch: str | None = Field(description="Of a step that takes several loads.")


class StepRow(_Row):
    step: str | int | None = Field(
        description="A step's id, a coat's number, or a lot's or load's name. Null for an order's only run, and for "
        "the units that are in no reported lot or load."
    )
    name: str | None
    runs: list[RunRow] = Field(
        description="A split step's lots, or the reported loads of one that takes several. Left out if it has none.",
        default_factory=list,
        exclude_if=lambda rows: not rows,
    )


class OrderRow(Output):
    id: str
    state: OrderState
    short_quantity: float = Field(description="The units that it lacks or will lack, after scrap or a short finish.")
    end: str | None = Field(description="When the floor finished it.")
    closed_at_quantity: float | None = Field(
        description="If its record closed it before the floor had finished it: the good units counted through every "
        "step. What it is short is then not known."
    )
    steps: list[StepRow]


class Entry(NamedTuple):
    """An order in the ledger."""

    job: Document  # with its product's fields, and what the floor has reported
    progress: OrderProgress
    is_stored: bool


def entries(
    connection: Connection, plant: StoredPlant, names: Collection[str], records: Mapping[str, Document] | None = None
) -> dict[str, Entry]:
    """Of those among these orders that the plant has, or remembers. `records` are theirs, if they are at hand."""
    shop, known = SHOPS[plant.kind], tallies.find_all(connection, plant.id, "jobs", names)
    records = plants.find_records(connection, plant.id, "jobs", names) if records is None else records
    ordered = {item for record in records.values() if (item := product_id(shop, record))}
    products = plants.find_records(connection, plant.id, shop.job.products_in, ordered)
    found = {}
    for name in names:
        record, tally = records.get(name), known.get(name)
        if record is not None and (tally is None or tally.is_running):
            job = with_product(shop, record, products.get(product_id(shop, record) or ""))
        elif tally and tally.body:
            job = tally.history["job"] | (record or {})
        else:
            continue
        job = tallies.laid_over(job, tally.body if tally else None)
        found[name] = Entry(job, progress_of(order_of_record(shop, job)), record is not None)
    return found


def order_row(entry: Entry) -> OrderRow:
    progress = entry.progress
    return OrderRow(
        id=progress.order.id,
        state=progress.state,
        short_quantity=progress.short_quantity,
        end=entry.job.get("actuals", {}).get("end"),
        closed_at_quantity=progress.good if progress.is_closed_early else None,
        steps=[
            _step_row(_in_its_own_pieces(progress, step), progress.order.quantity is not None)
            for step in _shown(progress)
        ],
    )


def _shown(progress: OrderProgress) -> list[StepProgress]:
    """A lot or load that was paused with nothing made, and then run again under its name, stands once.

    Units that are counted in no lot or load stand with those that are in none yet.
    """
    latest = {step.part: step for step in progress.steps}
    shown = [one for one in progress.steps if one is latest[one.part] or one.state == "done" or one.good or one.scrap]
    if progress.order.is_shared_out and (loose := progress.good - sum(step.good for step in progress.steps)) > 0:
        rest = shown.pop() if shown and shown[-1].run is None else StepProgress(None, "done")
        shown.append(replace(rest, required=rest.required + loose, good=loose))
    return shown


def _in_its_own_pieces(progress: OrderProgress, step: StepProgress) -> StepProgress:
    """The ledger gives a sample or rework the whole order, since the other pieces pass it by."""
    if not (stage := progress.order.stages.get(step.part, Stage())).is_sample:
        return step
    pieces = round(step.required * stage.pieces_each, 6)
    return replace(step, required=pieces, good=min(step.good, pieces))


def _step_row(step: StepProgress, is_counted: bool) -> StepRow:
    shares = [*step.lots, *step.loads]
    runs = [
        RunRow(**{"lot": None, "batch": None, str(field): name}, **_row(one, is_counted))
        for one in shares
        for field, name in [share_in(one.part)]
    ]
    row = _row(step, is_counted)
    if runs:
        starts, ends = ([at for run in runs if (at := getattr(run, name))] for name in ("start", "end"))
        machines = list(dict.fromkeys([*row["machines"], *(machine for run in runs for machine in run.machines)]))
        row |= {"machines": machines, "machine": machines[-1] if machines else None}
        row["start"] = min(starts, key=datetime.fromisoformat, default=row["start"])
        row["end"] = row["end"] or (
            max(ends, key=datetime.fromisoformat, default=None) if step.state == "done" else None
        )
    return StepRow(step=step.part, name=step.name, runs=runs, **row)


def _row(step: StepProgress, is_counted: bool) -> Document:
    run = step.run
    return {
        "state": step.state,
        "required": step.required if is_counted else None,
        "good": round(step.good, 9) if is_counted else 0,
        "scrap": step.scrap,
        "machine": run.machine if run else None,
        "machines": list(dict.fromkeys(filter(None, [*(one.machine for one in run.spells), run.machine])))
        if run
        else [],
        "start": run.start if run else None,
        "end": run.end if run else None,
    }
