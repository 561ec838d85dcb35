"""Where a roster finds room for a changeover. Times are in hours."""

from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.problem import Crew
from plantsched.app.planning.roster import Roster, Slot
from plantsched.app.planning.week import Week
from tests.support.extrusion import EVERY_DAY, job, plant, shift

HOUR = 3600


def roster(*crews, machines=None):
    problem = read_problem(plant(job("J", on="AB"), machines=machines)).problem
    return Roster(Week(problem.model_copy(update={"crews": [Crew.model_validate(crew) for crew in crews]})))


def take(book, machine, ready, hours):
    slot = book.book(machine, book.earliest(machine, ready * HOUR, hours * HOUR))
    return slot.start / HOUR, slot.end / HOUR, slot.crew


def test_a_changeover_waits_for_a_member_and_takes_a_gap_that_is_long_enough():
    book = roster({"id": "C"})
    assert [take(book, "A", *asked)[:2] for asked in ((3, 2), (0, 4), (0, 3), (0, 4))] == [
        (3, 5),
        (5, 9),
        (0, 3),
        (9, 13),
    ]


def test_the_crew_that_ends_first_is_taken_and_a_machine_without_one_needs_none():
    late = {"id": "late", "machines": ["A"], "shifts": [shift("02:00", "12:00", EVERY_DAY)]}
    book = roster(late, {"id": "always", "machines": ["A"], "size": 2})
    assert [take(book, "A", 0, 3) for _ in range(3)] == [(0, 3, "always"), (0, 3, "always"), (2, 5, "late")]
    assert take(book, "B", 0, 3) == (0, 3, None)


def test_a_changeover_that_pauses_for_its_machine_leaves_its_member_free():
    book = roster({"id": "C"}, machines={"A": {"downtime": [{"start": 1, "end": 5}]}})
    assert [take(book, machine, 0, 3)[:2] for machine in "ABB"] == [(0, 7), (1, 4), (7, 10)]


def test_a_cancelled_slot_is_free_again():
    book = roster({"id": "C"})
    assert [take(book, "A", 0, 2)[0] for _ in range(2)] == [0, 2]
    book.cancel("A", Slot(0, 2 * HOUR, "C"))
    assert take(book, "B", 0, 2)[0] == 0
