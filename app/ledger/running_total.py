"""The running total of an order that is one run or is shared out, and which of its lots or loads have made it."""

import math

from plantsched.app.ledger.operation_tally import PROGRESS_SINCE, OperationTally
from plantsched.app.ledger.stored_reports import LATE_SCAN_SECONDS


class RunningTotal:
    """A count may take in the units of lots or loads whose finish was missed. Those must not count a second time."""

    def __init__(self, ordered: float) -> None:
        self._ordered = ordered
        self.units = 0.0
        self.is_counted = False
        self.shares: list[OperationTally] = []  # its lots or loads, in the order of their first reports
        self._unclaimed: dict[float, float] = {}  # counted units of no known share, by when the counted one began

    def count(self, total: float, share: OperationTally, at: str) -> None:
        """What other lots and loads have made stays made. A running lot that gains by it is counted as of `at` too."""
        before = {other: other.good for other in self.shares if other is not share and other.is_under_way}
        self._share_out(total, share)
        for other, good in before.items():
            if not _is_a_load(other) and good < other.good < self._most_counted(other):
                other.drop(*PROGRESS_SINCE)
                other.fields["reported_at"] = at

    def _share_out(self, total: float, share: OperationTally) -> None:
        self._share_among_looms(total, share)
        elsewhere = self.units - share.good
        total += self._left_out(total - elsewhere, share)
        share.fields["quantity_done"] = min(max(0, total - elsewhere), self._most_counted(share))
        share.counted_before_its_finish = None
        self.units, self.is_counted = max(total, elsewhere), True
        through = [other for other in self.shares if other is not share and self._may_be_through(other, share)]
        surplus = self._credit(self.units - elsewhere - share.good, through)
        if (grown := math.floor(min(surplus, share.context.get("most", 0) - share.good))) > 0:  # the lot has gone on
            share.fields["quantity_done"] += grown
            share.fields["quantity"] = math.ceil(share.good)
            surplus -= grown
        if surplus > 0 and share.began_at is not None:
            self._unclaimed[share.began_at] = self._unclaimed.get(share.began_at, 0) + surplus

    def _share_among_looms(self, total: float, counted: OperationTally) -> None:
        """A total may have grown by the counted lot's pieces alone, or by those of all the lots that are running.

        Whichever is nearer to their planned pace is taken to be so. The others then get their part of it.
        """
        expected = counted.context.get("woven_by_now", {})
        lots = (one for one in self.shares if one.is_under_way and one.fields.get("lot") in expected)
        woven = {one: one.good_at_its_start + expected[one.fields["lot"]] for one in lots}
        uncounted = {one: max(0, min(units, self._most_counted(one)) - one.good) for one, units in woven.items()}
        gain, together = total - self.units, sum(uncounted.values())
        if counted not in uncounted or abs(gain - together) >= abs(gain - uncounted[counted]):
            return
        for other in (other for other in uncounted if other is not counted):
            part = min(round(gain * uncounted[other] / together), self._most_counted(other) - other.good)
            part = max(0, min(part, total - self.units))
            other.fields["quantity_done"] = other.good + part
            self.units += part

    def take_in(self, recorded: float, share: OperationTally, at: int) -> None:
        """The order's record had so many units before a further lot or load began. The floor may have missed some."""
        if (surplus := recorded - self.units) > 0:
            self.units = recorded
            earlier = [other for other in self.shares if not other.fields.get("is_setting_up")]
            if (surplus := self._credit(surplus, earlier)) > 0:
                before = (at if share.began_at is None else share.began_at) - 1
                self._unclaimed[before] = self._unclaimed.get(before, 0) + surplus

    def _credit(self, surplus: float, shares: list[OperationTally]) -> float:
        """Give units to those of these that have no finish, and say how many are left over."""
        for other in sorted(shares, key=lambda one: not one.is_under_way):
            if surplus > 0 and not other.is_finished:
                credited = max(0, min(surplus, self._most_counted(other) - other.good))
                other.fields["quantity_done"] = other.good + credited
                surplus -= credited
        return surplus

    def _left_out(self, own: float, share: OperationTally) -> float:
        """A total may or may not take in those that finish with no count in the same moment.

        It leaves out as many of their units as the counted one has room for. `own` is its count if it leaves out none.
        """
        sums = {0.0}
        for other in self.shares:
            before = other.counted_before_its_finish
            if other is not share and before is not None and other.heard_at == share.heard_at:
                sums |= {more for units in sums if own + (more := units + other.good - before) <= share.most_good}
        return max(sums)

    def _most_counted(self, share: OperationTally) -> float:
        """A loom weaves its scrap again."""
        return share.most_good if _is_a_load(share) else float(share.fields.get("quantity", math.inf))

    def _may_be_through(self, other: OperationTally, counted: OperationTally) -> bool:
        """A lot makes its units one by one. A load is through if one is that went in no sooner."""
        if other.fields.get("is_setting_up") or other.fields.get("is_rework"):
            return False
        if not _is_a_load(other):
            return True
        if "start" not in counted.fields and other.fields.get("machine") == counted.fields.get("machine"):
            return True
        return (other.began_at or 0) <= (counted.began_at or 0) + LATE_SCAN_SECONDS

    def fill(self, share: OperationTally) -> None:
        """A finish with no count has made all that is not scrap, also if the scrap is reported afterwards."""
        if share.counted_before_its_finish is None:
            share.counted_before_its_finish = share.good
            self._claim(share)
        elsewhere = self.units - share.good
        ordered = share.context.get("ordered", self._ordered)
        if _is_a_load(share):  # it cannot stop sooner
            ordered = max(ordered, share.ordered_at_first)
        else:  # a lot ends with its order, or where a plan has had it end since the order was cut
            wanted = min(math.ceil(ordered - elsewhere), share.context.get("running_with", math.inf))
            least = max(1, math.ceil(share.counted_before_its_finish))
            share.fields["quantity"] = min(share.fields["quantity"], max(least, wanted))
        good = max(share.counted_before_its_finish, min(share.most_good, ordered - elsewhere))
        share.fields["quantity_done"], self.units = good, elsewhere + good

    def _claim(self, share: OperationTally) -> None:
        """Its finish is the first word of it, and the count of a share that began later has taken its units in."""
        for began_at, units in self._unclaimed.items() if len(share.reports) == 1 else ():
            if share.began_at is not None and share.began_at <= began_at:
                claimed = min(units, share.most_good - share.good)
                share.fields["quantity_done"] = share.good + claimed
                self._unclaimed[began_at] -= claimed

    def correct(self, total: float) -> None:
        """Units that are taken off the total were those of the latest lots or loads."""
        excess = math.fsum(share.good for share in self.shares) - total
        for share in reversed(self.shares):
            if (taken := min(excess, share.good)) > 0:
                share.fields["quantity_done"] -= taken
                share.counted_before_its_finish = None
                excess -= taken
        self.units, self.is_counted = total, True


def _is_a_load(share: OperationTally) -> bool:
    return "batch" in share.fields
