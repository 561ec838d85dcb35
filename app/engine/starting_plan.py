"""A plan for a search to start from. Unlike a previous schedule, it freezes nothing and has not begun."""

from plantsched.app.engine.carried import on_new_clock
from plantsched.app.planning.clock import Clock
from plantsched.app.planning.faults import Fault, InvalidInput
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.rules import AnyWeek, unknown_names
from plantsched.app.planning.schedule import Operation, Schedule


def starting_plan(week: AnyWeek, draft: Schedule) -> list[Operation]:
    """The week's frozen work, and where the draft had the rest. That need not keep the week's rules."""
    if draft.kind != week.kind:
        raise InvalidInput(
            [Fault((), f"that solve is of the {draft.kind} kind, not {week.kind}; name one of this plant")]
        )
    elapsed = week.clock.epoch - Clock(draft.start, draft.timezone).epoch
    if abs(elapsed) > HORIZON:
        return []
    frozen = {(op.job, op.part) for op in week.frozen}
    planned = (item.op for item in on_new_clock(draft, elapsed) if not item.old.begun and not item.old.reported)
    free = [op for op in planned if (op.job, op.part) not in frozen and not any(unknown_names(week, op))]
    return [*week.frozen, *(op.model_copy(update={"frozen": False}) for op in free)] if free else []
