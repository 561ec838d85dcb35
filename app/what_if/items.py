"""Advice as a caller gets it: each lever's gain, in figures and in a sentence."""

from collections.abc import Sequence

from pydantic import Field

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.compare import compare
from plantsched.app.planning.costs import COST
from plantsched.app.planning.faults import listing
from plantsched.app.planning.output import Output
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Schedule
from plantsched.app.planning.week import Week
from plantsched.app.shops.shop import Document
from plantsched.app.what_if.levers.lever import Lever, LeverName

_MOST_NAMED = 4


class Item(Output):
    lever: LeverName
    name: str
    sentence: str
    gain: float = Field(description="The baseline less the cost of a checked schedule, in the objective's unit.")
    money: float | None = Field(description="The gain at the plant's `costs`, before the lever is paid for.")
    effort: str | None = Field(None, description="What it takes, for people: `32 extra machine hours`, `one more die`.")
    extra_hours: float | None = Field(None, description="The machine hours that it opens. Null if it opens none.")
    gain_per_extra_hour: float | None = None
    levers: list[LeverName] = Field([], description="Those that an item of `together` is made of.")
    rescued: list[str] = Field(description="Late in the baseline, and on time with the lever.")
    newly_late: list[str]
    changes: Document
    solve: str | None = Field(description="The solve that proves the gain. It can be compared, and applied.")


class Advice(Output):
    start: str | None = Field(None, description="Of the baseline, and of each item's plan.")
    baseline: float | None = Field(None, description="The plan's cost after as much further search as a lever got.")
    baseline_solve: str | None = None
    items: list[Item] = Field([], description="The largest gain first. Gains do not add up.")
    levers_tried: int = 0
    sentence: str | None = Field(None, description="The outcome, for people.")


def item_of(
    lever: Lever, gain: float, before: tuple[AnyWeek, Schedule], after: tuple[AnyWeek, Schedule], solve: str | None
) -> Item:
    changed = compare(after[1], before[1])
    rescued, money = [job for job in changed.rescued if job != lever.job], None
    if after[1].objective.name == COST:
        money = gain
    elif (was := _in_money(after[0] if lever.job else before[0], before[1])) is not None:
        money = round(was - (_in_money(*after) or 0), 2)
    effects = [f"bring {listing(rescued, _MOST_NAMED)} on time"] if rescued else []
    effects.append(f"save {_amount(after[1], gain)}")
    sentence = f"{lever.subject} would {listing(effects)}"
    sentence += f", which is {_number(money)} in money" if money and after[1].objective.name != COST else ""
    sentence += f"; {listing(changed.newly_late, _MOST_NAMED)} would become late" if changed.newly_late else ""
    return Item(
        lever=lever.name,
        name=lever.subject,
        sentence=f"{sentence}.",
        gain=gain,
        money=money,
        effort=lever.effort.text,
        extra_hours=(hours := lever.effort.extra_hours),
        gain_per_extra_hour=round(gain / hours, 6) if hours else None,
        levers=[part.name for part in lever.parts],
        rescued=rescued,
        newly_late=changed.newly_late,
        changes=lever.changes,
        solve=solve,
    )


def _in_money(week: AnyWeek, schedule: Schedule) -> float | None:
    """What a plan would cost if money were its objective. None if the plant has no prices."""
    if (costs := getattr(week.problem, "costs", None)) is None or not any(dict(costs).values()):
        return None
    priced = week.given.model_copy(update={"objective": COST, "costs": costs.model_copy(update={"moved_job": 0})})
    return audit_plan(Week(priced, week.inherited), schedule.operations).audit.value


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 2):g}"


def _amount(schedule: Schedule, value: float) -> str:
    name = schedule.objective.name
    if name == "weighted_tardiness":
        return f"{_number(value)} weighted hour{'s' * (round(value, 2) != 1)}"
    label, unit = SHOPS[schedule.kind].all_figures[name]
    return f"{_number(value)} {unit or 'in money'}" + f" in “{label}”" * bool(unit)


def summary(given: Schedule, baseline: Schedule, items: Sequence[Item], tried: int) -> str:
    if given.objective.value <= 0:
        return "This plan costs nothing, so there is nothing to gain."
    if not tried:
        outcome = "No change of a shift, tool, crew, receipt, pin, downtime, lot or due date could help this plan."
    elif not items:
        outcome = f"Nothing that was tried ({tried} change{'s' * (tried > 1)}) would help this plan."
    else:
        alone = sum(not item.levers for item in items)
        outcome = f"Of {tried} change{'s' * (tried > 1)} tried, {alone} would help. Each gain is of that item alone."
    by_search = given.objective.value - baseline.objective.value
    if by_search > given.objective.value / 200:
        outcome += f" A longer search, with no change, saves {_amount(given, by_search)}; no gain counts that."
    return outcome
