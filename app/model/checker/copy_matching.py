"""Shares a tool's copies out anew where best fit has failed, as it can when a die is fitted long before its run.

Each use needs a copy as the plan's start or an earlier use left it, and no two get the same. That is a bipartite
matching, which augmenting paths find if there is one.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from plantsched.app.model.demands import Copy
from plantsched.app.model.tool_copies import ToolCopies, ToolUse
from plantsched.app.planning.schedule import Operation


class Claim(NamedTuple):
    """An operation's use of a tool, as best fit has it, and when a crew begins to fit the tool. NEVER if none does."""

    op: Operation
    use: ToolUse
    fitted_from: int


def rematched(copies: ToolCopies, at_start: Sequence[Copy], claims: Sequence[Claim]) -> list[ToolUse] | None:
    """For one tool's claims, in order of their start: uses that are all in time, or None if there are none.

    If there are, `copies` is left as they leave it.
    """
    left = [*at_start, *(Copy(use.machine, op.ends, op.job) for op, use, _ in claims)]

    def suits(claim: int, copy: int) -> bool:
        op, use, fitted_from = claims[claim]
        is_in_time = left[copy].free <= fitted_from and copies.ready(left[copy], use.machine) <= op.starts
        return is_in_time and copy < len(at_start) + claim

    numbers = defaultdict[Copy, list[int]](list)
    for number, copy in enumerate(left):
        numbers[copy].append(number)
    best_fit = {claim: numbers[one.use.last].pop(0) for claim, one in enumerate(claims)}
    copy_of = {claim: copy for claim, copy in best_fit.items() if suits(claim, copy)}
    if not all(claim in copy_of or _augment(copy_of, claim, len(left), suits) for claim in range(len(claims))):
        return None
    taken = set(copy_of.values())
    copies.of[claims[0].use.tool] = [copy for number, copy in enumerate(left) if number not in taken]
    return [_with_copy(copies, one.use, left[copy_of[claim]]) for claim, one in enumerate(claims)]


def _augment(copy_of: dict[int, int], claim: int, count: int, suits: Callable[[int, int], bool]) -> bool:
    """Give a claim one of `count` copies, with as few others changing theirs as can be. False if there is no way."""
    holder, wanted_by = {copy: other for other, copy in copy_of.items()}, dict[int, int]()
    waiting, unseen = deque([claim]), list(range(count))
    while waiting:
        asking = waiting.popleft()
        offers = [copy for copy in unseen if suits(asking, copy)]
        wanted_by |= dict.fromkeys(offers, asking)
        if (spare := next((copy for copy in offers if copy not in holder), None)) is not None:
            while (other := wanted_by[spare]) != claim:
                copy_of[other], spare = spare, copy_of[other]
            copy_of[claim] = spare
            return True
        waiting += (holder[copy] for copy in offers)
        unseen = [copy for copy in unseen if copy not in wanted_by]
    return False


def _with_copy(copies: ToolCopies, use: ToolUse, copy: Copy) -> ToolUse:
    use = use._replace(last=copy, ready=copies.ready(copy, use.machine))
    return use._replace(first_free=copy, first_ready=use.ready) if use.ready < use.first_ready else use
