"""Orders that take their fields from products, are part made, or cannot be planned."""

import pytest

from plantsched.app.engine.intake import read_problem, restore_week
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.planning.products import making_fields

SEAL = {"id": "P1", "name": "Seal", "unit": "m", "rates": {"E1": 100, "E2": 50}, "die": "D1", "color": "red"}
PLANT = {
    "kind": "extrusion",
    "start": "2027-01-04T06:00",
    "machines": [{"id": "E1"}, {"id": "E2"}],
    "dies": [{"id": "D1"}],
    "products": [SEAL],
}
ORDER = {"id": "A", "product": "P1", "quantity": 1500}


def week_of(*jobs, skip=False, **plant):
    return read_problem(PLANT | plant | {"jobs": list(jobs)}, skip_unplannable=skip)


def faults_of(*jobs, **how):
    with pytest.raises(InvalidInput) as refusal:
        week_of(*jobs, **how)
    return refusal.value.faults


def test_a_job_takes_what_it_leaves_unset_and_a_map_whole():
    job = week_of(ORDER | {"rates": {"E2": 75}, "color": "blue"}).job["A"]
    assert (job.rates, job.die, job.color, job.unit) == ({"E2": 75}, "D1", "blue", "m")


def test_a_job_with_hours_of_its_own_takes_no_rates():
    assert week_of(ORDER | {"hours": {"E1": 2}}).job["A"].run_hours == {"E1": 2}


@pytest.mark.parametrize("kind", [kind for kind in SHOPS if SHOPS[kind].job.products_in == "products"])
def test_every_kinds_example_is_the_same_week_when_products_say_how(kind):
    example, making = SHOPS[kind].example(), making_fields(SHOPS[kind].job)
    whole = [job | {"product": f"of {job['id']}"} for job in example["jobs"]]
    products = [{"id": job["product"]} | {name: job[name] for name in making if name in job} for job in whole]
    orders = [{name: value for name, value in job.items() if name not in making} for job in whole]
    week = restore_week(read_problem(example | {"products": products, "jobs": orders}).dump())
    assert week.job == read_problem(example | {"jobs": whole}).job


def test_a_mills_articles_are_its_products():
    example = SHOPS["weaving"].example()
    orders = [
        {"id": job["id"], "product": job["article"], "quantity": job["pieces"], "due": job["due"]}
        for job in example["jobs"]
    ]
    week = read_problem(example | {"articles": [], "products": example["articles"], "jobs": orders})
    assert [(job.article, job.pieces) for job in week.job.values()] == [
        (job["article"], job["pieces"]) for job in example["jobs"]
    ]


def test_a_product_that_is_no_record_is_a_label_or_else_named_as_missing():
    assert week_of({"id": "A", "product": "X", "hours": {"E1": 1}}).job["A"].product == "X"
    (fault,) = faults_of(ORDER | {"product": "X"})
    assert (fault.pointer, fault.missing) == ("/jobs/0/product", ("products", "X"))


def test_units_may_differ_only_in_case():
    assert week_of(ORDER | {"unit": "M"}).job
    assert [fault.pointer for fault in faults_of(ORDER | {"unit": "kg"})] == ["/jobs/0/unit"]


def test_only_the_rest_is_planned_also_once_the_week_is_stored():
    week = week_of(ORDER | {"quantity_done": 500}, {"id": "B", "quantity": 4, "quantity_done": 1, "hours": {"E1": 8}})
    assert [job.run_hours["E1"] for job in restore_week(week.dump()).job.values()] == [10, 6]


@pytest.mark.parametrize("closed", [{"status": "done"}, {"status": "cancelled"}, {"quantity": 5, "quantity_done": 5}])
def test_a_closed_order_needs_no_product_and_is_not_planned(closed):
    assert list(week_of(ORDER, {"id": "B", "product": "gone", **closed}).job) == ["A"]


def test_a_coat_takes_its_hours_from_its_rate_and_what_is_left():
    coats = [{"color": "red", "rate": 20}, {"color": "blue", "hours": 10}]
    job = {"id": "A", "due": 99, "quantity": 100, "quantity_done": 40, "coats": coats}
    week = read_problem({"kind": "paint", "machines": [{"id": "L"}], "jobs": [job]})
    assert [coat.hours for coat in restore_week(week.dump()).job["A"].coats] == [3, 6]


def test_a_placeholder_due_date_is_none_with_a_warning():
    week = week_of(ORDER | {"due": "1900-01-01"})
    assert (week.due, "1900-01-01 of job A" in week.remarks.warnings[0]) == ({}, True)


def test_a_week_as_a_due_date_ends_with_its_sunday():
    week = week_of(ORDER | {"due": "2027-W02"})
    assert week.clock.iso(week.due["A"]) == "2027-01-18T00:00:00+00:00"


def test_unplannable_jobs_are_set_aside_on_request_and_named():
    shifts = [{"days": ["mon"], "from": "06:00", "to": "14:00"}]
    products = [SEAL, {"id": "P2"}, SEAL | {"id": "P3", "die": "D9"}]
    bad = [{"product": "X"}, {"product": "P2"}, {"product": "P3"}, {"pin": {"machine": "E9"}}, {"pausable": False}]
    jobs = [ORDER, *(ORDER | {"id": f"B{index}"} | fault for index, fault in enumerate(bad))]
    assert faults_of(*jobs, shifts=shifts, products=products)
    week = restore_week(week_of(*jobs, skip=True, shifts=shifts, products=products).dump())
    assert (list(week.job), [job.id for job in week.remarks.unplanned]) == (["A"], ["B0", "B1", "B2", "B3", "B4"])
    assert all(job.id in job.detail for job in week.remarks.unplanned)


def test_a_malformed_job_is_refused_even_so():
    assert [fault.pointer for fault in faults_of(ORDER | {"quantity": -1}, skip=True)] == ["/jobs/0/quantity"]
