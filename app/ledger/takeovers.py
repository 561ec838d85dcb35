"""Other work's setup or start on a machine pauses what was under way there."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

from plantsched.app.ledger.operation_tally import OperationTally
from plantsched.app.ledger.stored_reports import Takeover
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.clock import DAY

_LONGEST_SPELL = 366 * DAY  # a start that is dated farther on than this is a typing error, and interrupts nothing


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
            for index in range(bisect_right(lane, operation.taken_at, key=lambda one: one.turn), len(lane)):
                rival = lane[index]
                if (before and rival.turn >= before) or rival.turn[0] > operation.taken_at[0] + _LONGEST_SPELL:
                    break
                is_its_own = rival.job == job and rival.part in (None, part)
                if not is_its_own:
                    operation.pause(rival.at)
                    break
