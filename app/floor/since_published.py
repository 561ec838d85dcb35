"""How a plant's records differ from the copy that its published plan was made from."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from plantsched.app.engine.differences import differing_fields
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.output import Output
from plantsched.app.planning.problem import Job
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.store import plants
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document

# These say how far work is, or what a plan costs. They change nothing about what the floor makes, how or when.
_OF_NO_CONCERN = frozenset(
    {"id", "meta", "name", "key", "status", "actuals", "quantity_done", "priority", "max_early_hours"}
    | {"objective", "costs", "progress", "start_includes_setup", "run_time_spread", "mappings", "start"}
)
_ROUTINGS = ("steps", "coats")
_SUPPLIES = ("crews", "materials")  # in these, a new record is a change too


class EditedField(Output):
    field: str = Field(
        description="Of the order, its product, or this line's own step or coat. Its pin is `pinned_machine` and "
        "`pinned_start`."
    )
    was: str | float | None = Field(description="Null if it was not set, or is not a single text or number.")
    now: str | float | None


def order_changes(week: AnyWeek, job: Document, part: PartName) -> list[EditedField]:
    """`job` is today's record, with its product's fields. Of a routing, only the step or coat `part` is looked into."""
    shop, old = SHOPS[week.kind], week.derived(_published_records)["jobs"].get(job["id"])
    if old is None:
        return []
    new = {name: value for name, value in job.items() if name in shop.job.model_fields}
    changes: list[EditedField] = []
    for change in _changes(shop.job, old, new):
        if change.field in _ROUTINGS:
            changes += _routing_changes(shop.job, change, old.get(change.field, []), new.get(change.field, []), part)
        elif change.field not in ("pin", "step_pins"):
            changes.append(change)
    was, now = _pin_of(old, part), _pin_of(new, part)
    return [
        *(change for change in changes if change.field != "pin"),
        *(
            EditedField(field=f"pinned_{name}", was=was.get(name), now=now.get(name))
            for name in ("machine", "start")
            if was.get(name) != now.get(name)
        ),
    ]


def _pin_of(job: Document, part: PartName) -> Document:
    """The pin that holds for one step or coat, wherever in the record it is written."""
    own: Document = job.get("pin") or {}
    if listed := [pin for pin in job.get("step_pins") or () if str(pin["step"]) == str(part)]:
        return dict(listed[0])
    if steps := {step["id"]: step for step in job.get("steps", ())}:
        inside = [name for name, step in steps.items() if not (step.get("outside_hours") or step.get("outside_days"))]
        is_its_own = own and ([own["step"]] if own.get("step") else inside) == [part]
        return own if is_its_own else steps.get(part, {}).get("pin") or {}
    is_a_later_coat = isinstance(part, int) and part > 1
    return {} if is_a_later_coat and own.get("start") is not None else own


def plant_changes(connection: Connection, plant: StoredPlant, week: AnyWeek) -> list[str]:
    """The settings that differ, and the collections other than orders, products and machines in which a record does."""
    shop, published = SHOPS[week.kind], week.derived(_published_records)
    settings = week.given.model_dump(mode="json", exclude_unset=True, exclude=set(shop.collections))
    changed = [change.field for change in _changes(shop.problem, settings, plant.body)]
    for name in (name for name in shop.collections if name not in ("jobs", "products", "machines")):
        today = plants.find_records(connection, plant.id, name, published[name])
        records = ((_without_reports(old), today.get(key, {})) for key, old in published[name].items())
        has_more = name in _SUPPLIES and plants.record_ids(connection, plant.id, name) - published[name].keys()
        if has_more or any(any(_changes(shop.collections[name], old, new)) for old, new in records):
            changed.append(name)
    return changed


def machine_changes(week: AnyWeek, machine: Document) -> list[str]:
    """The fields of a machine that differ. A breakdown is no change to its record."""
    old = _without_reports(week.derived(_published_records)["machines"].get(machine["id"], machine))
    return [change.field for change in _changes(SHOPS[week.kind].collections["machines"], old, machine)]


def _without_reports(record: Document) -> Document:
    return record | {"downtime": [stop for stop in record.get("downtime", []) if not stop.get("reported")]}


def _published_records(week: AnyWeek) -> dict[str, dict[str, Document]]:
    return {
        name: {one.id: one.model_dump(mode="json", exclude_unset=True) for one in getattr(week.given, name, ())}
        for name in SHOPS[week.kind].collections
    }


def _changes(model: type[BaseModel], old: Document, new: Document) -> Iterator[EditedField]:
    def shown(record: Document, name: str) -> Any:
        value = record.get(name, getattr(model.model_fields.get(name), "default", None))
        return value if isinstance(value, str | int | float) and not isinstance(value, bool) else None

    for name in differing_fields(model, old, new):
        if name not in _OF_NO_CONCERN:
            yield EditedField(field=name, was=shown(old, name), now=shown(new, name))


def _routing_changes(
    job: type[Job], whole: EditedField, old: list[Document], new: list[Document], part: PartName
) -> Iterator[EditedField]:
    """A step goes by its id, and a coat by its place."""
    was, now = ({stage.get("id", place): stage for place, stage in enumerate(stages, 1)} for stages in (old, new))
    if part in was and part in now:
        (stage_model,) = get_args(job.model_fields[whole.field].annotation)
        yield from _changes(stage_model, was[part], now[part])
    if list(was) != list(now):
        yield whole
