"""Levers on one order: its pin, its lots and its due date."""

from collections.abc import Iterator, Sequence

from plantsched.app.planning.calendar import length
from plantsched.app.planning.schedule import Operation, lot_of
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.shop import Document
from plantsched.app.what_if.levers.lever import Effort, Lever
from plantsched.app.what_if.levers.survey import SHIFT, WEEK, Survey

_MOST_LOTS = 3


def pins(survey: Survey) -> Iterator[Lever]:
    for job, own in survey.work.items():
        if _has_pin_to_lift(survey, job, own):
            near = {job, *(other for op in own for other in survey.behind(op.machine, 0))}
            near |= {other for users in survey.users.values() if job in users for other in users}
            score = survey.relief(near, SHIFT) + survey.relief({job}, WEEK)
            yield Lever(
                "unpin",
                f"Lifting the pin of {job}",
                {"jobs": {job: _unpinned(survey, job)}},
                score,
                Effort(("one pin less",)),
            )


def _has_pin_to_lift(survey: Survey, name: str, own: Sequence[Operation]) -> bool:
    """A job's own pin is spent once its first work is frozen. A step's pin holds until that step is."""
    job = survey.week.job[name]
    pinned = [op for op in own if job.pin_of(op.part)]
    return any(not op.frozen for op in (pinned if job.pin_of(None) is None else pinned[:1]))


def _unpinned(survey: Survey, job: str) -> Document:
    """A patch replaces a list whole, so a routing with pinned steps is written out without them."""
    steps = _steps(survey, job)
    free = [{name: value for name, value in step.items() if name != "pin"} for step in steps]
    listed = {"step_pins": None} if getattr(survey.week.job[job], "step_pins", None) else {}
    return {"pin": None, **listed} | ({"steps": free} if free != steps else {})


def due_dates(survey: Survey) -> Iterator[Lever]:
    week = survey.week
    for name, own in survey.work.items() if survey.late else ():
        if name in week.due and name not in week.pin_start and not own[0].frozen:
            score = max(survey.relief(survey.behind(op.machine, op.ends) - {name}, op.ends - op.opens) for op in own)
            weeks = 1 + max(0, own[-1].ends - week.due[name]) // WEEK
            job, dates = week.job[name], ("due", "due_latest")
            later = {
                one: survey.a_week_on(at, weeks, True) for one in dates if (at := getattr(job, one, None)) is not None
            }
            subject = f"Agreeing a due date {weeks} week{'s' * (weeks > 1)} later for {name}"
            yield Lever(
                "due_date", subject, {"jobs": {name: later}}, score, Effort(("a call to the customer",)), job=name
            )


def splits(survey: Survey) -> Iterator[Lever]:
    """For each order, the step or run that would end soonest if it ran in lots, side by side."""
    if not isinstance(survey.shop, ShopOnModel):
        return
    week, tasks = survey.week, survey.shop.model(survey.week).tasks
    for job, own in survey.work.items():
        saved = {}
        for op in own:
            is_untouched = not op.frozen and week.share_left(job, op.part) == 1
            if is_untouched and op.machines and not (op.group or lot_of(op.key) or op.pinned) and op.key in tasks:
                copies = (len(demand.any_of[0].copies) or _MOST_LOTS for demand in tasks[op.key].tools)
                lots = min(_MOST_LOTS, len(tasks[op.key].machines), *copies)
                saved[op.key[1], lots] = length(op.stretches) * (1 - 1 / lots)
        if any(saved.values()):
            step, lots = max(saved, key=saved.__getitem__)
            what = job if step is None else f"step {step} of {job}"
            changes, effort = (
                {"jobs": {job: _split(survey, job, step, lots)}},
                Effort((f"{lots} setups in place of one",)),
            )
            score = survey.relief({job}, saved[step, lots])
            yield Lever("split", f"Splitting {what} into {lots} lots", changes, score, effort)


def _split(survey: Survey, job: str, step: str | None, lots: int) -> Document:
    """An order that may have its routing from its product gets one of its own, so that no other order is split."""
    patch = {"split_into": lots}
    if step is None:
        return patch
    if not survey.week.job[job].product:
        return {"steps": {step: patch}}
    return {"steps": [one | patch if one["id"] == step else one for one in _steps(survey, job)]}


def _steps(survey: Survey, job: str) -> list[Document]:
    given = next(one for one in survey.week.given.jobs if one.id == job)
    steps: list[Document] = given.model_dump(mode="json", include={"steps"}, exclude_unset=True).get("steps", [])
    return steps
