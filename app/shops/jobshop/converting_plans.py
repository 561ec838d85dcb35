"""Gives the plans and reports of a plant that becomes a routing plant their one step."""

from plantsched.app.planning.actuals import load_part, lot_part, share_in
from plantsched.app.planning.schedule import Kpis
from plantsched.app.shops.jobshop.converting import STEP, Conversion
from plantsched.app.shops.jobshop.schedule import RoutedJobRow
from plantsched.app.shops.shop import Document

# The fields of an `Inheritance` that hold operations, and those that hold a figure by job and part.
_OPERATIONS = ("frozen", "earlier", "retimed", "as_planned", "assumed_ended", "dated_on_hold", "broken_off")
_BY_PART = ("left", "assumed", "reach", "units_left", "drawn", "drawn_for", "made_apart")


def operations_with_step(operations: list[Document]) -> list[Document]:
    return [op | {"step": STEP} | ({"quantity": 1} if "position_mm" in op else {}) for op in operations]


def week_with_step(dump: Document) -> Document:
    """From and to a `Week.dump`."""
    conversion, inherited = Conversion(dump["problem"]), dict(dump.get("inherited") or {})
    inherited.pop("replaced", None)  # it goes by fingerprints of the records, which conversion changes
    for name in (name for name in _OPERATIONS if name in inherited):
        inherited[name] = operations_with_step(inherited[name])
    for name in (name for name in _BY_PART if name in inherited):
        inherited[name] = {job: _by_step(figures) for job, figures in inherited[name].items()}
    if left_out := inherited.get("left_out"):
        work = {name: operations_with_step(left_out[name]) for name in ("work", "rests")}
        inherited["left_out"] = work | {"jobs": list(map(conversion.job, left_out["jobs"]))}
    if inherited:
        inherited |= _holdings(inherited)
        inherited["unreported"] = inherited.get("unreported") and _holdings(inherited["unreported"])
    return dump | {"problem": conversion.document(), "inherited": inherited or None}


def _by_step(figures: dict[str, float]) -> dict[str, float]:
    """A job's only run has the part "", and its lots begin with that."""
    return {STEP + part: figure for part, figure in figures.items() if not part or part.startswith(lot_part(None, ""))}


def _holdings(held: Document) -> Document:
    left = held.get("left_behind", {})
    lots = {"lots": {machine: [job, STEP] for machine, (job, _) in left["lots"].items()}} if "lots" in left else {}
    setups = {machine: setup | {"part": STEP} for machine, setup in held.get("counted_setups", {}).items()}
    return {"left_behind": left | lots, "last_begun": held.get("last_begun", {}), "counted_setups": setups}


def schedule_with_step(schedule: Document) -> Document:
    """It loses the KPIs and the fields of its jobs' rows that only its old kind has."""
    rows = [{name: row[name] for name in RoutedJobRow.model_fields if name in row} for row in schedule["jobs"]]
    return schedule | {
        "kind": "jobshop",
        "operations": operations_with_step(schedule["operations"]),
        "jobs": [row | {"why": row.get("why") and row["why"] | {"step": STEP}} for row in rows],
        "kpis": {name: schedule["kpis"][name] for name in Kpis.model_fields},
        "staffing": [row | {"step": STEP} for row in schedule.get("staffing", ())],
        "stocks": [
            stock | {"changes": [one | {"step": STEP} if one.get("job") else one for one in stock["changes"]]}
            for stock in schedule.get("stocks", ())
        ],
    }


def report_with_step(report: Document) -> Document:
    """One on a machine, or on a whole load, names no job and so no step."""
    return report | {"step": STEP} if "job" in report else report


def context_with_step(context: Document, kind: str) -> Document:
    """What was known of a job as a report came in. In an oven or a furnace, its part was its load."""
    part = context.get("part")
    if "set_up" in context:  # the product is its order's, not its step's
        context = context | {"set_up": {name: then for name, then in context["set_up"].items() if name != "product"}}
    if part and kind != "extrusion":
        return context | {"batch": part, "part": load_part(STEP, part)}
    return context | {"part": lot_part(STEP, share_in(part)[1]) if part else STEP}
