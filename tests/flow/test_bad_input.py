import pytest

from plantsched.app.engine.describing import warnings
from plantsched.app.engine.intake import read_options, read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import InvalidInput
from tests.shops.jobshop.plants import order, plant, step
from tests.support import extrusion
from tests.support.extrusion import faults_of

SIDES = {"length_mm": 100, "width_mm": 100, "height_mm": 100}
MACHINES = {
    "E": {"kind": "extrusion"},
    "O": {"kind": "oven", "capacity": 10},
    "L": {"capacity": 10},
    "H": {"kind": "furnace", "max_weight_kg": 50, **SIDES},
    "A": {},
}


def mixed(*steps, **fields):
    records = {"machines": MACHINES, "dies": [{"id": "D"}], "families": [{"id": "F", "hours": 1}]}
    return plant(order("J", *steps, **{"quantity": 2} | fields), **records)


def cast(**fields):
    return {"id": 7, "machines": ["H"], "family": "F", "weight_kg": 1, **SIDES, **fields}


STEPS = [
    (step(7, die="D"), "/die", "has die, which is for an extrusion line, but A is a machine of no kind; leave it out"),
    (step(7, on="E", weight_kg=1), "/weight_kg", "which is for a furnace, but E is an extrusion line"),
    (step(7, on="L", max_hours=2), "/max_hours", "or give its machines the kind oven"),
    ({"id": 7, "outside_days": 1, "color": "red"}, "/color", "but it is done outside"),
    ({"id": 7, "machines": ["A"]}, "/machines", "which is for a furnace"),
    (step(7, on="H"), "/hours", "name its machines and its family"),
    (step(7, on="E", tool="T"), "/tool", "give it as a die"),
    (step(7, on="O", setup_minutes=5), "/setup_minutes", "give the heating between loads in changeovers"),
    (step(7, on="AE"), "/hours", "name machines of one kind"),
    (step(7, on="E", co_machines=["A"]), "/co_machines", "no extrusion line; name a line"),
    (step(7, on="E", co_machines=["E"]), "/co_machines", "is its own machine; list another"),
    (step(7, on="E", co_die="D"), "", "no co_machines to mount it on"),
    (step(7, split_into=3), "/split_into", "3 lots, but makes only 2; lower split_into"),
    (step(7, on="L", split_into=2), "/split_into", "with size_each it takes as many loads"),
    (step(7, 0, split_into=2), "/split_into", "takes no time, so it has no lots"),
    ({"id": 7, "outside_days": 1, "split_into": 2}, "", "is done outside, so it takes no split_into"),
    (step(7, **{"yield": 0}), "", "has a yield of 0, so nothing would ever come of it; give the share"),
    (step(7, **{"yield": 1e-300}), "/yield", "correct the yields"),
    (step(7, on="AL", size_each=1), "/size_each", "A runs no loads; name only machines that have a capacity"),
    (step(7, on="L", size_each=1, size=2), "", "has size_each, so it takes no size"),
    (step(7, on="L", size_each=11), "/size_each", "L, takes 10; correct it"),
    (step(7, on="O", size_each=11), "/size_each", "the largest oven, O, holds 10"),
    (step(7, 2, "O", max_hours=1), "", "make max_hours at least as long"),
    (step(7, setup_minutes={"E": 5}), "/setup_minutes", "for E, on which it does not run; name A"),
    (step(7, 0, pin={"machine": "A"}), "/pin/machine", "drop the pin, or give the step a release"),
    (cast(height_mm=101), "/height_mm", "the highest furnace, H, takes 100 mm; correct the figure"),
    (cast(weight_kg=None), "/weight_kg", "weight_kg is required"),
    (cast(family="G"), "/family", "needs family G, which the plant does not have; add it to families"),
]


@pytest.mark.parametrize(("faulty", "within", "words"), STEPS)
def test_a_step_is_refused_by_name(faulty, within, words):
    ((pointer, detail),) = faults_of(mixed(faulty)).items()

    assert pointer == f"/jobs/0/steps/0{within}"
    assert "step 7" in detail
    assert words in detail


@pytest.mark.parametrize(
    ("problem", "pointer", "words"),
    [
        (mixed(step(7, transfer_quantity=1), quantity=None), "/jobs/0", "transfer_quantity for step 7 but no quantity"),
        (mixed(cast(), quantity=2.5), "/jobs/0/steps/0/machines", "give a whole number"),
        (mixed(cast(), quantity=10**9), "/jobs/0", "a plan takes 50,000 at most; correct its quantity"),
        (mixed(step(7, on="L", size_each=1), quantity=10**9), "/jobs/0", "100,000,000 steps, lots, loads and castings"),
        (mixed(*(step(n, split_into=1_000) for n in range(51)), quantity=None), "/jobs/0", "51,000 steps, lots"),
        (mixed(step(7, setup_minutes={"A": -1})), "/jobs/0/steps/0/setup_minutes/A", "must be at least 0"),
        (mixed(step(7), due=5, due_latest=4), "/jobs/0/due_latest", "before its due"),
        (plant(machines={"A": {"kind": "oven"}}), "/machines/0", "machine A is an oven: capacity is required"),
        (plant(machines={"A": SIDES}), "/machines/0", "has length_mm, which a machine of no kind does not take"),
        (plant(machines={"A": {"kind": "extrusion", "mounted": "red"}}), "/machines/0", "has a family in mounted"),
        (plant(machines={"A": {"changeovers": {"minutes": {"die": 5}}}}), "/machines/0", "has changeovers.minutes"),
        (
            mixed(cast()) | {"machines": [{"id": "H", "mounted": "G", **MACHINES["H"]}]},
            "/machines/0/mounted",
            "family G",
        ),
        (plant(changeover_crews=1, crews=[{"id": "C"}]), "/changeover_crews", "drop changeover_crews"),
        (extrusion.plant(extrusion.job("J", quantity=2, split_into=3)), "/jobs/0", "3 lots, but makes only 2"),
    ],
)
def test_so_is_any_other_fault(problem, pointer, words):
    ((found, detail),) = faults_of(problem).items()
    assert found == pointer
    assert words in detail


def test_a_tool_and_a_die_cannot_share_an_id():
    assert list(faults_of(mixed(step(7, tool="D")))) == ["/tools/0/id", "/dies/0/id"]


@pytest.mark.parametrize(
    ("problem", "method", "words"),
    [
        (extrusion.plant(extrusion.job("J", split_into=2)), "edd", "split_into"),
        (mixed(cast(), quantity=61), "exact", "quantities that come to more than 60 castings"),
        (mixed(step(7, on="L", size_each=1), quantity=151), "exact", "more than 150 jobs or units"),
    ],
)
def test_a_method_refuses_what_it_cannot_plan(problem, method, words):
    with pytest.raises(InvalidInput, match=f"cannot honour {words}"):
        read_options(SHOPS[problem["kind"]], {"method": method}, read_problem(problem))


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([step(1, transfer_quantity=1), step(2, on="L")], "but step 2 may go into a load, and waits for the whole"),
        ([step(1, transfer_quantity=1), {"id": 2, "outside_days": 1}], "but step 2 is done outside"),
        ([step(1, transfer_quantity=1, split_into=2), step(2)], "but is split, so what follows waits for the whole"),
        ([step(1, transfer_quantity=1)], "but no step of its order follows it"),
    ],
)
def test_transfer_lots_that_cannot_overlap_get_a_warning(steps, words):
    (warning,) = warnings(read_problem(mixed(*steps)))
    assert warning.startswith("step 1 of job J has a transfer_quantity")
    assert words in warning


@pytest.mark.parametrize(("quantity", "count"), [(1, 0), (2, 1)])
def test_a_products_size_for_several_units_points_to_size_each(quantity, count):
    jobs = [{"id": name, "product": "P", "quantity": quantity} for name in "ab"]
    problem = plant(*jobs, machines=MACHINES, products=[{"id": "P", "steps": [step(1, on="L", size=3)]}])
    found = warnings(read_problem(problem))

    assert len(found) == count
    assert all(text.startswith("step 1 of jobs a and b has size 3") and text.endswith("size_each") for text in found)
