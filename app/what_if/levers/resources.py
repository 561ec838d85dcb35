"""Levers on what work needs: machines that are down, tools, people and material."""

from collections import defaultdict
from collections.abc import Iterator

from plantsched.app.engine.changes import PLANT
from plantsched.app.planning.clock import DAY, HOUR, duration_text
from plantsched.app.shops.shop import Document
from plantsched.app.what_if.levers.lever import Effort, Lever
from plantsched.app.what_if.levers.survey import WAIT_WEIGHT, WEEK, Survey

_ONE_MORE = Effort(("one more person",))
_ORDINALS = {2: "A second", 3: "A third", 4: "A fourth"}


def downtime(survey: Survey) -> Iterator[Lever]:
    week, problem = survey.week, survey.week.problem
    owners = [(name, record) for name in survey.shop.records for record in getattr(problem, name)]
    for collection, owner in [(PLANT, problem), *owners]:
        planned = [stop for stop in getattr(owner, "downtime", ()) if not stop.reported]
        for stop, ((start, end), reason) in zip(planned, week.resolved(planned), strict=True):
            if not 0 <= start < survey.end:
                continue
            weeks = -((start - survey.end) // WEEK)
            later = {"start": survey.a_week_on(stop.start, weeks), "end": survey.a_week_on(stop.end, weeks, True)}
            stops = [one.model_dump(exclude_unset=True) | (later if one is stop else {}) for one in planned]
            patch: Document = {"downtime": stops} if owner is problem else {owner.id: {"downtime": stops}}
            whose = "the plant" if owner is problem else f"{owner.noun} {owner.id}"
            what = f"the downtime of {whose} on {survey.words(start)}" + f" ({reason})" * bool(reason)
            # The jobs that a stop holds up may have moved to other machines, so every later one counts.
            held = survey.behind(owner.id, start) if collection == "machines" else set()
            after = {op.job for op in survey.ahead if op.ends > start}
            score = WAIT_WEIGHT * survey.relief(held, end - start) + survey.relief(after, end - start)
            subject = f"Putting off {what} by {weeks} week{'s' * (weeks > 1)}"
            yield Lever(
                "downtime",
                subject,
                {collection: patch},
                score,
                Effort((f"{duration_text(end - start)} of downtime put off",)),
            )


def tools(survey: Survey) -> Iterator[Lever]:
    for collection, model in survey.shop.records.items():
        for tool in getattr(survey.week.problem, collection) if "copies" in model.model_fields else ():
            users = survey.users.get(tool.id, set())
            places = {machine for job in users for machine in survey.shop.machines_for(survey.week, job)}
            if len(survey.tasks_on[tool.id]) > tool.copies < len(places):
                hours = sum(op.ends - max(0, op.starts) for job in users for op in survey.work[job])
                evidence = survey.waited(users, "die") + survey.prices.tools.get(tool.id, 0)
                score = survey.relief(users, hours / 2) + WAIT_WEIGHT * evidence
                subject = f"{_ORDINALS.get(tool.copies + 1, 'Another')} {tool.noun} {tool.id}"
                yield Lever(
                    "die_copy",
                    subject,
                    {collection: {tool.id: {"copies": tool.copies + 1}}},
                    score,
                    Effort((f"one more {tool.noun}",)),
                )


def crews(survey: Survey) -> Iterator[Lever]:
    served: dict[str | None, set[str]] = defaultdict(set)
    for setup in survey.schedule.setups:
        served[setup.crew] |= {setup.job} if setup.ends > max(0, setup.starts) else set()
    if (setters := getattr(survey.week.problem, "changeover_crews", None)) and len(served[None]) > setters:
        yield Lever("crew", "One more setter", {PLANT: {"changeover_crews": setters + 1}}, 1, _ONE_MORE)
    for crew in survey.week.problem.all_crews:
        if len(jobs := served[crew.id]) > crew.size:
            score = len(jobs) / crew.size + WAIT_WEIGHT * survey.waited(jobs, "crew")
            yield Lever(
                "crew", f"One more setter in {crew.id}", {"crews": {crew.id: {"size": crew.size + 1}}}, score, _ONE_MORE
            )


def operators(survey: Survey) -> Iterator[Lever]:
    run: dict[str, set[str]] = defaultdict(set)
    for op in survey.ahead:
        for row in op.staffing:
            run[row.crew].add(op.job)
    for crew in survey.week.problem.all_crews:
        if len(jobs := run[crew.id]) > 1:
            score = len(jobs) / crew.size + WAIT_WEIGHT * survey.waited(jobs, "crew")
            subject = f"One more operator {'like' if crew.size == 1 else 'in'} {crew.id}"
            yield Lever("crew", subject, {"crews": {crew.id: {"size": crew.size + 1}}}, score, _ONE_MORE)


def training(survey: Survey) -> Iterator[Lever]:
    """For each work centre at which late jobs wait for people, the least busy crew that could learn to help there."""
    week, people = survey.week, survey.week.attendance
    busy: dict[str | None, float] = defaultdict(float)
    for row in survey.schedule.staffing:
        busy[row.crew] += row.operators * max(0, row.ends - max(0, row.starts))
    for setup in survey.schedule.setups:
        busy[setup.crew] += max(0, setup.ends - max(0, setup.starts))
    for centre, machines in survey.centres.items():
        jobs = {op.job for machine in machines for op in survey.lanes.get(machine, ())}
        score = WAIT_WEIGHT * survey.waited(jobs, "crew") + survey.relief(jobs, HOUR)
        for task, skilled in (("run", people.runners), ("set up", people.setters)):
            known = [skilled[machine] for machine in machines]
            able = (one for one in week.problem.all_crews if (one.runs if task == "run" else one.sets_up))
            learners = [crew for crew in able if crew.machines and not any(crew.id in names for names in known)]
            if all(known) and learners:  # a machine that needs nobody would need the learner from then on
                crew = min(learners, key=lambda one: busy[one.id] / one.size)
                changes = {"crews": {crew.id: {"machines": [*crew.machines, centre]}}}
                effort = Effort((f"training for {crew.size} {'person' if crew.size == 1 else 'people'}",))
                yield Lever("training", f"Training {crew.id} to {task} {centre}", changes, score, effort)
                break


def receipts(survey: Survey) -> Iterator[Lever]:
    """Each that work has to wait for. It is asked for by tomorrow or, if it is due soon, in half the time."""
    week = survey.week
    for row in survey.schedule.stocks:
        for place, arrival in enumerate(row.changes):
            if arrival.type != "receipt" or not arrival.receipt or (due := round(arrival.at_hours * HOUR)) < 2 * HOUR:
                continue
            jobs = {one.job for one in row.changes[place:] if one.job and one.stock < arrival.quantity}
            released = min((week.release.get(job, 0) for job in jobs), default=due)
            if (wanted := max(released, min(DAY, due // 2 // HOUR * HOUR))) < due:
                changes = {"materials": {row.material: {"receipts": {arrival.receipt: {"at": survey.moment(wanted)}}}}}
                score = survey.relief(jobs, due - wanted) + WAIT_WEIGHT * survey.waited(jobs, "material")
                subject = f"Getting receipt {arrival.receipt} of {row.material} by {survey.words(wanted)}"
                effort = Effort((f"a delivery {duration_text(due - wanted)} sooner",))
                yield Lever("receipt", subject, changes, score, effort)
