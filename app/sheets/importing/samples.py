"""What a preview shows of a sheet's routings: one of them in hours, and the work centres that the plant lacks."""

from collections.abc import Collection, Iterator, Sequence

from plantsched.app.planning.limits import MAX_MACHINES, MAX_NUMBER, MAX_TEXT
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.routings import SETUP, TIMES
from plantsched.app.sheets.understood import Sample, SampleStep
from plantsched.app.shops.shop import Document


def _open_routings(entries: Sequence[Entry]) -> Iterator[Entry]:
    return (entry for entry in entries if entry.steps and entry.record.get("status") not in ("done", "cancelled"))


def _figures(step: Document) -> Iterator[tuple[str, str, object]]:
    for field in TIMES:
        if isinstance(figures := step.get(field), dict):
            yield from ((field, machine, figure) for machine, figure in figures.items())


def missing_work_centres(entries: Sequence[Entry], known: Collection[str]) -> list[str]:
    steps = (step.record for entry in _open_routings(entries) for step in entry.steps.values())
    named, known = dict.fromkeys(machine for step in steps for _, machine, _ in _figures(step)), set(known)
    return [name for name in named if name not in known and name.isprintable() and len(name) <= MAX_TEXT][:MAX_MACHINES]


def sample_of(entries: Sequence[Entry]) -> Sample | None:
    """The first routing whose times can all be worked out. The records have not been judged yet."""
    for entry in _open_routings(entries):
        quantity = _positive(entry.record.get("quantity"))
        steps = [_timed(step.record, quantity or 1) for step in entry.steps.values()]
        if "id" in entry.record and all(steps):
            timed = list(filter(None, steps))
            hours = round(sum(step.hours + step.setup_minutes / 60 for step in timed), 4)
            return Sample(id=_text(entry.record["id"]), quantity=quantity, hours=hours, steps=timed)
    return None


def _timed(step: Document, quantity: float) -> SampleStep | None:
    field, machine, written = next(_figures(step), ("hours", None, step.get("outside_hours")))
    if (figure := 0 if (field, written) == ("hours", 0) else _positive(written)) is None:
        return None
    setup = step[SETUP].get(machine) if isinstance(step.get(SETUP), dict) else step.get(SETUP)
    hours = figure if field == "hours" else quantity / figure if field == "rates" else quantity * figure / 60
    return SampleStep(
        step=_text(step["id"]),
        name=_text(step["name"]) if "name" in step else None,
        machine=machine and _text(machine),
        setup_minutes=_positive(setup) or 0,
        hours=round(hours, 4),
    )


def _positive(value: object) -> float | None:
    return value if isinstance(value, int | float) and 1 / MAX_NUMBER <= value <= MAX_NUMBER else None


def _text(value: object) -> str:
    return "".join(filter(str.isprintable, str(value)[:MAX_TEXT]))
