"""Other work's setup or start on a machine pauses what was under way there."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import attrgetter

from plantsched.app.ledger.operation_tally import OperationTally
from plantsched.app.ledger.stored_reports import TAKES_A_MACHINE, StoredReport, Takeover
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.clock import DAY

_LONGEST_SPELL = 366 * DAY  # a start that is dated farther on than this is a typing error, and interrupts nothing
_TURN = attrgetter("turn")


def takeovers_among(heard: Sequence[StoredReport], part_field: str) -> list[Takeover]:
    """`heard` are one machine's setups, starts and finishes, in order of time."""

    def work_of(one: StoredReport) -> object:
        return one.at, one.report.get("job"), one.context.get("part")

    finished = {work_of(one) for one in heard if one.report["event"] == "finish"}
    return [
        Takeover(
            one.turn[:2],
            one.report["at"],
            one.report.get("job", ""),
            one.report.get(part_field),
            one.report.get("lot"),
            is_setup=one.report["event"] == "setup",
            is_over=work_of(one) in finished,
            planned_start=one.context.get("planned_start", math.inf),
        )
        for one in heard
        if one.report["event"] in TAKES_A_MACHINE
    ]


def pause_what_was_taken_over(
    job: str,
    operations: Mapping[PartName, OperationTally],
    takeovers: Mapping[str, Sequence[Takeover]],
    before: tuple[int, int] | None,
) -> None:
    """By the `takeovers` of each machine that come before that turn, or by all of them."""
    for part, operation in operations.items():
        if operation.taken_at and operation.is_under_way:
            lane = takeovers.get(operation.fields.get("machine", ""), ())
            first = bisect_left(lane, operation.taken_at, key=_TURN)
            for turn, together in groupby((lane[index] for index in range(first, len(lane))), _TURN):
                if (before and turn >= before) or turn[0] > operation.taken_at[0] + _LONGEST_SPELL:
                    break
                takers = sorted(together, key=attrgetter("claim"))
                is_its_own = [one.job == job and one.part in (None, part) for one in takers]
                if not is_its_own[0] and (turn > operation.taken_at or any(is_its_own)):
                    operation.pause(takers[0].at)
                    break
