"""What a schedule says of loads that are packed in three dimensions, in this kind and in a routing plant."""

from collections import Counter
from collections.abc import Sequence

from plantsched.app.model.chambers.chamber import Chamber
from plantsched.app.model.chambers.measures import dimensions, figure
from plantsched.app.model.chambers.stack import Stack
from plantsched.app.model.model import Model
from plantsched.app.planning.schedule import Operation, TaskKey
from plantsched.app.shops.furnace.drawing.sheet import draw_load
from plantsched.app.shops.furnace.schedule import FurnaceBatch
from plantsched.app.shops.loads.describing import batch_fields, drawing_name


def stacks_of(model: Model, operations: Sequence[Operation]) -> list[Stack]:
    """The loads in furnaces. The floor may have put a step there that has no shape, and such a load is left out."""
    rules = ((model.machines[load.machine].loads, load) for load in model.runs(operations))
    return [
        Stack(rule.interior, load)
        for rule, load in rules
        if isinstance(rule, Chamber) and all(task.piece for task in load.tasks)
    ]


def furnace_batch(stack: Stack) -> FurnaceBatch:
    return FurnaceBatch(
        **batch_fields(stack.load),
        loading_order=stack.jobs,
        weight_kg=round(stack.weight, 9),
        weight_fill=round(stack.weight_fill, 4),
        volume_fill=round(stack.volume_fill, 4),
    )


def draw_named_load(model: Model, operations: Sequence[Operation], name: str) -> str | None:
    stacks = stacks_of(model, [op for op in operations if drawing_name(op.group) == name])
    return draw_load(model.week, stacks[0]) if stacks else None


def casting_notes(model: Model, operations: Sequence[Operation]) -> dict[int, list[str]]:
    """By the `id()` of each casting's operation."""
    notes, total, seen = {}, Counter(op.key for op in operations), Counter[TaskKey]()
    for stack in stacks_of(model, operations):
        for number, (op, casting) in enumerate(zip(stack.operations, stack.castings, strict=True), start=1):
            low, turned = stack.positions[number - 1]
            corner = f"{', '.join(map(figure, low))} mm{', turned' * turned}"
            seen[op.key] += 1
            notes[id(op)] = [
                f"number {number} of {len(stack.jobs)} into load {op.group}, at {corner}",
                f"family {model.tasks[op.key].family}, {dimensions(casting.sides())}, {figure(casting.weight_kg)} kg",
                *[f"casting {seen[op.key]:,} of the job's {total[op.key]:,}"] * (total[op.key] > 1),
            ]
    return notes
