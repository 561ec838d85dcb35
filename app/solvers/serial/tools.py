"""The uses of each tool, and whether a further one fits between them.

The checker hands copies out greedily, in order of the runs' starts. Whatever it has chosen before, a run finds a copy
if fewer than all are held by the uses that start no later and end after its claim. That is the rule here. It is exact
for a single copy, and for copies that need no moving or fitting.
"""

from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.kernels import inline
from plantsched.app.search.records import NONE, Table
from plantsched.app.solvers.serial.arrays import Tool, Use


@inline
def claim_of(tool: Tool, uses: Table[Use], machine: int, move: int, start: int, fitted: int) -> int:
    """From when a copy has to be free for a run. One that is here, and that nobody can take away, needs no move."""
    claim = min(start - move, fitted)
    for index in range(tool.first_use, tool.first_use + tool.use_count if move else 0):
        use = uses[index]
        if use.machine == machine and claim < use.end <= min(start, fitted):
            claim = use.end if tool.copies == 1 or start - use.end < tool.least_move else claim
    return claim


@inline
def in_the_way(tool: Tool, uses: Table[Use], copies: int, claim: int, start: int, end: int) -> tuple[int, int]:
    """What a run needs to have so many copies: its least claim, or -NEVER, and its least start, or NONE."""
    held, first_free, least_start = copies, NEVER, NONE
    for index in range(tool.first_use, tool.first_use + tool.use_count):
        use = uses[index]
        if use.start <= start and use.end > claim:
            held, first_free = held + use.copies, min(first_free, use.end)
        if start <= use.start and end > use.claim and use.others + use.copies + copies > tool.copies:
            least_start = max(least_start, use.start + 1)
    return first_free if held > tool.copies else -NEVER, least_start


@inline
def take(tool: Tool, uses: Table[Use], machine: int, claim: int, start: int, end: int) -> None:
    new = uses[tool.first_use + tool.use_count]
    new.machine, new.claim, new.start, new.end, new.copies, new.others = machine, claim, start, end, 1, 0
    for index in range(tool.first_use, tool.first_use + tool.use_count):
        use = uses[index]
        new.others += use.copies * (use.start <= start and use.end > claim)
        use.others += start <= use.start and end > use.claim
    tool.use_count += 1


@inline
def give_back(tool: Tool, uses: Table[Use]) -> None:
    """The use that was added last."""
    tool.use_count -= 1
    old = uses[tool.first_use + tool.use_count]
    for index in range(tool.first_use, tool.first_use + tool.use_count):
        uses[index].others -= old.start <= uses[index].start and old.end > uses[index].claim
