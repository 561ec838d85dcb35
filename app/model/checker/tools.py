"""The rule on tools and dies: each operation has a copy to itself, which has had the time to get to its machine."""

from collections.abc import Iterator, Sequence

from plantsched.app.model.checker.changeovers import Fittings
from plantsched.app.model.checker.copy_matching import Claim, rematched
from plantsched.app.model.demands import Tool
from plantsched.app.model.model import Model
from plantsched.app.model.tool_copies import ToolCopies, ToolUse
from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.crews import crowded
from plantsched.app.planning.faults import listing
from plantsched.app.planning.schedule import Operation


def follow_tools(
    model: Model, operations: Sequence[Operation], copies: ToolCopies | None = None, fittings: Fittings | None = None
) -> tuple[list[tuple[Operation, ToolUse]], list[Violation]]:
    """Go through operations in order of their start. Those that have started have their copies already."""
    copies, claims, violations = copies or ToolCopies(model), list[Claim](), list[tuple[Tool, Violation]]()
    at_start = {tool: list(own) for tool, own in copies.of.items()}
    for op in operations if model.tools else ():
        task = model.tasks.get(op.key)
        for demand in task.tools if task and not op.started else ():
            if machine := demand.place(op.machines):
                (tool,) = demand.any_of
                before = list(copies.of[tool])
                fitted = fittings.get((op.key, demand.on_second_machine), NEVER) if fittings else NEVER
                claims.append(Claim(op, use := copies.take(tool, machine, op.starts, op.ends, op.job, fitted), fitted))
                if use.ready > op.starts and before:
                    violations.append((tool, _too_late(model, op, use, [copy.job for copy in before if copy.job])))
                elif use.last.free > fitted:
                    violations.append((tool, _fitted_too_soon(model, op, use, fitted)))
    mended: dict[Tool, Iterator[ToolUse]] = {}
    for tool in {tool for tool, _ in violations if len(tool.copies) > 1} if any(model.pools) else ():
        own = [claim for claim in claims if claim.use.tool is tool]
        if found := rematched(copies, at_start.get(tool, list(tool.copies)), own):
            mended[tool] = iter(found)
    uses = [(op, next(mended[use.tool]) if use.tool in mended else use) for op, use, _ in claims]
    return uses, [found for tool, found in violations if tool not in mended]


def _fitted_too_soon(model: Model, op: Operation, use: ToolUse, fitted: int) -> Violation:
    noun, when = model.names.tool, model.week.clock.text
    fact = (
        f"the changeover for {model.tasks[op.key].name} fits {noun} {use.tool.id} on {use.machine} from {when(fitted)}"
    )
    in_use = f"it is in use on {use.last.place} until {when(use.last.free)}"
    return violation(noun, f"{fact}, but {in_use}", op.job, *filter(None, [use.last.job]))


def too_few_copies(model: Model, operations: Sequence[Operation]) -> Iterator[Violation]:
    """While some copies are away, no more runs hold one than there are at hand."""
    for tool in (tool for tool in model.tools.values() if tool.at_hand):
        users = [
            op
            for op in operations
            if (task := model.tasks.get(op.key))
            for demand in task.tools
            if demand.any_of[0] is tool and demand.place(op.machines)
        ]
        for (start, end), count in tool.at_hand:
            facts, planned = (
                [(op.job, [(max(start, op.starts), min(end, op.ends))]) for op in users if op.started == has_started]
                for has_started in (True, False)
            )
            for at, jobs in crowded(count, facts, planned):
                fact = f"{listing(jobs)} all need {model.names.tool} {tool.id} on {model.week.clock.text(at)}"
                yield violation("tool_downtime", f"{fact}, when only {count} of its copies can be had", *jobs)


def _too_late(model: Model, op: Operation, use: ToolUse, users: list[str]) -> Violation:
    noun, when = model.names.tool, model.week.clock.text
    holders = f"job{'s' * (len(users) > 1)} {listing(users)}" if users else f"machine {use.last.place}"
    fact = f"{model.tasks[op.key].name} needs {noun} {use.tool.id} on {use.machine} from {when(op.starts)}"
    return violation(noun, f"{fact}, but after {holders} it can be there only {when(use.ready)}", op.job, *users)
