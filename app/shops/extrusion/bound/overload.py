"""A proof of infeasibility that works at any size: more work must end by some deadline than there is time for."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import Infeasible, listing
from plantsched.app.shops.extrusion.bound.remaining import Remaining
from plantsched.app.shops.extrusion.schedule import ExtrusionWeek


def refuse_overload(week: ExtrusionWeek) -> None:
    """Raise `Infeasible` if the jobs that only some machines can run, or that need one die, cannot all be in time."""
    remaining = week.derived(Remaining)
    choices = {name: found for name, found in remaining.choices.items() if found and name in week.deadline}
    able = {name: frozenset(choice.machine for choice in found) for name, found in choices.items()}
    by_machine, by_die = defaultdict(list), defaultdict(list)
    for name, machines in able.items():
        by_machine[min(machines)].append(name)
        for die in filter(None, (remaining.jobs[name].die, remaining.jobs[name].co_die)):
            by_die[die].append(name)

    def check(names: Iterable[str], what: str, available: Callable[[int], int]) -> None:
        work, ordered = 0, sorted(names, key=week.deadline.__getitem__)
        for count, name in enumerate(ordered, 1):
            work += min(choice.seconds for choice in choices[name])
            if work > (time := available(deadline := week.deadline[name])):
                jobs = list(dict.fromkeys(ordered[:count]))
                fact = f"they need {duration_text(work)} of {what} by {week.clock.text(deadline)}"
                detail = f"the deadlines of jobs {listing(jobs, most=20)} cannot all hold: {fact}"
                raise Infeasible(
                    f"{detail}, and there is {duration_text(time)}; move a deadline, or open more time", jobs
                )

    for group in sorted({*able.values(), frozenset().union(*able.values())}, key=lambda own: (len(own), sorted(own))):
        supply = Counter((week.calendar(machine), week.free_from(machine)) for machine in group)
        check(
            (name for machine in sorted(group) for name in by_machine[machine] if able[name] <= group),
            f"machine{'s' * (len(group) > 1)} {listing(sorted(group))}",
            lambda until, supply=supply: sum(  # type: ignore[misc]
                count * calendar.open_between(since, until) for (calendar, since), count in supply.items()
            ),
        )
    for die, names in by_die.items():
        calendars, copies = {choice.calendar for name in names for choice in choices[name]}, len(remaining.copies[die])
        check(
            names,
            f"die {die}",
            lambda until, calendars=calendars, copies=copies: (  # type: ignore[misc]
                copies * min(max(0, until), sum(calendar.open_between(0, until) for calendar in calendars))
            ),
        )
