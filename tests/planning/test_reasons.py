"""Why a job is late, and how much of that no plan could avoid."""

from tests.support.extrusion import job, planned, plant, shift

URGENT = {"due": 0, "priority": 99}


def test_a_job_on_time_needs_no_reason():
    row = planned(plant(job("a", 2, due=2))).row("a")
    assert (row.late_hours, row.why, row.unavoidable_late_hours) == (0, None, None)


def test_a_job_waits_for_its_machine_behind_named_jobs():
    result = planned(plant(job("a", 1, **URGENT), job("b", 2, **URGENT), job("c", 4, due=5)))
    assert result.why("c") == {"machine": 3, "run": 4}
    assert (result.row("c").why.behind, result.row("c").unavoidable_late_hours) == (["a", "b"], 0)
    assert result.row("c").why.sentence == "c is 2 h late, mainly through 3 h waiting for A behind b and a."


def test_a_job_waits_for_its_co_extruder():
    result = planned(plant(job("b", 3, "B", **URGENT), job("a", 1, co_machines=["B"], due=0)))
    assert (result.why("a"), result.row("a").why.behind) == ({"machine": 3, "run": 1}, ["b"])


def test_a_job_waits_for_its_die_and_the_dies_move():
    result = planned(plant(job("a", 3, die="D", **URGENT), job("b", 1, "B", die="D", due=0), minutes={"die": 30}))
    assert (result.why("b"), result.row("b").unavoidable_late_hours) == ({"die": 3.5, "run": 1}, 1)
    assert result.row("b").why.sentence.endswith("3.5 h waiting for its die; 1 h could not be avoided.")


def test_a_job_waits_for_the_setter():
    result = planned(plant(job("a", **URGENT), job("b", on="B", due=0), minutes={"first": 90}, changeover_crews=1))
    assert result.why("b") == {"crew": 1.5, "setup": 1.5, "run": 1}


def test_release_closed_time_and_changeover_cannot_be_avoided():
    problem = plant(job("a", 10, release=2, due=24), shifts=[shift("08:00", "16:00")], minutes={"first": 60})
    result = planned(problem)
    assert result.why("a") == {"release": 2, "closed": 6 + 16, "setup": 1, "run": 10}
    assert result.row("a").late_hours == result.row("a").unavoidable_late_hours == 11
    assert result.row("a").why.sentence == "a is 11 h late, and would be as late with the plant to itself."


def test_the_end_of_a_shift_that_is_too_short_for_a_job_counts_as_closed():
    result = planned(plant(job("a", 6, release=12, due=0, pausable=False), shifts=[shift("08:00", "16:00")]))
    assert result.why("a") == {"release": 12, "closed": 20, "run": 6}


def test_a_pinned_job_is_late_because_of_its_pin():
    result = planned(plant(job("a", due=0, pin={"machine": "A", "start": 5})))
    assert result.why("a") == {"release": 5, "run": 1}
    assert result.row("a").why.sentence == "a is 6 h late where it is pinned, from Mon 2027-01-04 05:00."


def test_in_a_replan_the_hours_count_from_the_new_start():
    problem = plant(job("a", 4, due="2027-01-04T00:00"))
    result = planned(problem | {"start": "2027-01-04T03:00"}, previous=planned(problem))
    assert (result.why("a"), result.row("a").late_hours) == ({"run": 1}, 4)
