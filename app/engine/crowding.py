"""Warnings of begun work that needs more of a crew or a tool than there is. No plan can mend that."""

from collections import defaultdict
from collections.abc import Iterator

from plantsched.app.engine.orders import as_set_up
from plantsched.app.planning.crews import Booking, crowded
from plantsched.app.planning.faults import listing
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.shops.shop import AnyShop


def overbooked(shop: AnyShop, week: AnyWeek) -> Iterator[str]:
    booked: dict[tuple[str, str | None], list[Booking]] = defaultdict(list)
    setups = week.inherited.begun_setups if week.inherited else []
    for setup in {(one.machine, one.span): one for one in setups if one.ends > 0}.values():
        stretches = setup.stretches or [setup.span]
        booked["crews", setup.crew].append((setup.job, [(max(0, start), end) for start, end in stretches]))
    running = {(op.machine, op.group or op.job): op for op in week.frozen if op.starts < 0 < op.ends}
    for op in running.values():
        job = week.job[op.job]
        runs = job.actuals.each_operation() if job.actuals else ()
        then = next((run.set_up_for for run in runs if run.name == op.run_name), {})
        job = as_set_up(shop, week.problem, job, op.stage, then)
        for tool in week.problem.tools_of(job, op):
            booked["tools", tool].append((op.job, [(0, op.ends)]))
    for collection, model in shop.records.items() if booked else ():
        kind, field = ("crews", "size") if collection == "crews" else ("tools", "copies")
        for record in getattr(week.problem, collection) if field in model.model_fields else ():
            most = getattr(record, field)
            if jobs := max((jobs for _, jobs in crowded(most, [], booked[kind, record.id])), key=len, default=None):
                fact = f"{model.noun} {record.id} has {field} {most}, but jobs {listing(sorted(jobs))} have it at once"
                yield f"{fact}; they have begun and are taken to go on, so report a pause of any that has stopped"
