"""New records are held against those that a plant has already."""

import pytest

from plantsched.app.engine.storing import read_records
from plantsched.app.planning.faults import InvalidInput

PAINT_SHOP, STORED = {"kind": "paint"}, [{"id": "L1"}]


def test_a_record_that_cannot_stand_beside_a_stored_one_is_refused_at_its_own_index():
    with pytest.raises(InvalidInput, match="L2 is a second paint line beside L1") as caught:
        read_records(PAINT_SHOP, "machines", [{"id": "L2"}], {}, beside=STORED)
    assert [fault.pointer for fault in caught.value.faults] == ["/0"]


def test_a_record_does_not_clash_with_the_one_that_it_updates():
    assert read_records(PAINT_SHOP, "machines", STORED, {}, beside=STORED) == STORED
