"""Bad input is refused at submission, by the record's name."""

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.faults import InvalidInput
from tests.shops.paint.weeks import DAY_SHIFT, job, line, pin

A = job("A", 40, ("red", 2))


@pytest.mark.parametrize(
    ("document", "pointer", "words"),
    [
        (line(A | {"coats": []}), "/jobs/0/coats", "job A: coats must hold at least 1"),
        (line(A | {"coats": None}), "/jobs/0/coats", "job A: coats is required"),
        (line(A | {"due": None}), "/jobs/0/due", "job A: due is required"),
        (line(A | {"due": "9999-12-31"}), "/jobs/0/due", "beyond the horizon"),
        (line(A | {"quantity": 0}), "/jobs/0/quantity", "job A: quantity must be more than 0"),
        (line(job("A", 9, ("red", 0))), "/jobs/0/coats/0/hours", "job A"),
        (line(job("A", 9, ("red", 1, -1))), "/jobs/0/coats/0/drying_hours", "job A"),
        (line(A) | {"machines": [{"id": "P1"}, {"id": "P2"}]}, "/machines/1", "P2 is a second paint line beside P1"),
        (line(A) | {"machines": []}, "/machines", "no paint line"),
        (
            line(job("A", 99, ("red", 1), ("red", 9)), shifts=DAY_SHIFT),
            "/jobs/0/coats/1/hours",
            "coat 2 of job A takes 9 h and may not pause, but P1 is open 8 h at most",
        ),
        (line(job("A", 99, ("red", 1, 175_200), ("red", 1))), "/jobs/0/coats/1/hours", "within the horizon"),
        (line(A | {"pin": pin(15)}, shifts=DAY_SHIFT), "/jobs/0/pin/start", "P1 closes Mon 2027-01-04 16:00"),
        (
            line(A | {"pin": pin(4)}, job("B", 40, ("red", 2), pin=pin(5))),
            "/jobs/1/pin/start",
            "jobs B and A both need machine P1",
        ),
        (
            line(A | {"pin": pin(4)}, job("B", 40, ("blue", 2), pin=pin(6)), color_change_minutes=5),
            "/jobs/1/pin/start",
            "job B needs a colour change of 5 min, but machine P1 has no room for it after job A",
        ),
    ],
)
def test_a_fault_is_named_where_it_is(document, pointer, words):
    with pytest.raises(InvalidInput) as refusal:
        read_problem(document)
    (fault,) = refusal.value.faults
    assert fault.pointer == pointer
    assert words in fault.detail
