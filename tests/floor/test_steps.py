"""Reports on orders with routings."""

from tests.shops.jobshop.plants import order, plant, step
from tests.support.floor import at, report
from tests.support.service import ok, refused


def spans(schedule):
    return {f"{op['job']}/{op['step']}": (op["start_hours"], op["end_hours"]) for op in schedule["operations"]}


def test_a_finished_step_ends_only_that_one_and_a_later_report_implies_those_before(floor_of):
    steps = step("cut", 2), step("bend", 2, "B"), {"id": "plate", "outside_hours": 5}, step("pack", 1, "C")
    floor = floor_of(plant(order("J", *steps), progress="reported"))
    floor.publish()
    floor.report(report("finish", "J", "01:00", step="cut"), report("start", "J", "02:00", step="plate"))

    assert spans(floor.replan(at("03:00"))) == {"J/cut": (-3, -2), "J/plate": (-1, 4), "J/pack": (4, 5)}
    floor.report(report("finish", "J", "09:00", step="pack"))
    assert floor.get("jobs/J")["status"] == "done"


def test_a_load_is_reported_once_for_all_its_steps(floor_of):
    jobs = [order(name, step("heat", 4), step("cut", 1, name.upper())) for name in "xy"]
    floor = floor_of(plant(*jobs, machines={"A": {"capacity": 2}}, objective="makespan"))
    floor.publish()
    floor.report({"event": "start", "batch": "B1", "at": at("01:00")})

    assert spans(floor.replan(at("02:00"))) == {"x/heat": (-1, 3), "y/heat": (-1, 3), "x/cut": (3, 4), "y/cut": (3, 4)}
    floor.report({"event": "finish", "batch": "B1", "at": at("04:00")})
    assert spans(floor.replan(at("04:00")))["y/cut"] == (0, 1)


def test_a_part_that_runs_late_holds_its_assembly_up(floor_of):
    floor = floor_of(plant(order("part", step(1, 2)), order("top", step(1, 2, "B"), after=["part"])))
    floor.publish()
    floor.report(
        report("start", "part", "00:00", step="1"), report("progress", "part", "03:00", step="1", remaining_hours=2)
    )

    assert spans(floor.replan(at("03:00")))["top/1"] == (2, 4)
    assert [job["slip_hours"] for job in floor.get("outlook", at=at("03:00"))["jobs"]] == [3, 3]


def test_an_unknown_step_is_refused(floor_of):
    floor = floor_of(plant(order("J", step("cut"), step("bend"))))
    answer = floor.client.post(f"{floor.path}/reports", json=[report("finish", "J", "01:00", step="weld")])

    assert "names step weld, but job J has cut and bend" in refused(answer, 422, "invalid_input")["errors"][0]["detail"]


def test_an_observed_rate_can_be_adopted_for_its_step(floor_of):
    product = {"id": "P", "steps": [step("cut"), {"id": "bend", "rates": {"A": 10}}]}
    floor = floor_of(plant({"id": "J", "product": "P", "quantity": 20}, machines={"A": {}}, products=[product]))
    floor.publish()
    floor.report(report("start", "J", "01:00", step="bend"), report("finish", "J", "05:00", step="bend"))
    (rate,) = floor.get("adherence")["rates"]

    assert (rate["step"], rate["planned"], rate["observed"]) == ("bend", 10, 5)
    assert ok(floor.client.patch(f"{floor.path}/products/P", json=rate["patch"]))["steps"][1]["rates"] == {"A": 5}
    assert (rate["current"], floor.get("adherence")["rates"][0]["current"]) == (10, 5)
    ok(floor.client.put(f"{floor.path}/products/P", json=product | {"steps": [step("cut")]}))
    assert floor.get("adherence")["rates"][0]["current"] is None


def test_a_rate_stays_as_it_was_planned_whenever_its_product_changes(floor_of):
    def steps(rate):
        return [{"id": name, "rates": {"A": rate}} for name in ("cut", "bend", "pack")]

    product, job = {"id": "P", "steps": steps(10)}, {"id": "J", "product": "P", "quantity": 20}
    floor = floor_of(plant(job, machines={"A": {}}, products=[product], progress="reported"))
    floor.publish()
    floor.report(report("start", "J", "01:00", step="cut"), report("finish", "J", "02:00", step="cut"))
    ok(floor.client.patch(f"{floor.path}/products/P", json={"steps": steps(5)}))
    floor.report(report("start", "J", "02:00", step="bend"), report("finish", "J", "03:00", step="bend"))
    floor.plan(start=at("03:00"), previous="published")
    floor.publish()
    ok(floor.client.patch(f"{floor.path}/products/P", json={"steps": steps(4)}))
    floor.report(report("start", "J", "03:00", step="pack"), report("finish", "J", "04:00", step="pack"))

    rates = {rate["step"]: (rate["planned"], rate["current"]) for rate in floor.get("adherence")["rates"]}
    assert rates == {"cut": (10, 4), "bend": (10, 4), "pack": (5, 4)}
