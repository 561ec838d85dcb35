"""Which stored receipt a line of a purchase order is."""

import pytest

from plantsched.app.sheets.importing.receipt_lines import keep_line_ids


@pytest.mark.parametrize(
    ("days", "ids"),
    [([5], ["P (2)"]), ([2], ["P"]), ([9], ["P (2)"]), ([4, 5], ["P", "P (2)"]), ([5, 2, 9], ["P (2)", "P", "P (3)"])],
)
def test_a_line_keeps_its_id_when_others_arrive_or_move(days, ids):
    def lines(days):
        return [{"id": f"P ({at})" if at > 1 else "P", "at": f"2027-03-0{day}"} for at, day in enumerate(days, 1)]

    keep_line_ids(receipts := lines(days), lines([2, 5]))

    assert [receipt["id"] for receipt in receipts] == ids
