"""A stored plant on a running service, with a planner who publishes and a floor that reports."""

from tests.support.service import ok
from tests.support.solves import QUICK


def at(clock, day=4):
    """A time on Monday 4 January 2027, or on another day of that month."""
    return f"2027-01-{day:02}T{clock}"


def report(event, job, clock, **fields):
    return {"event": event, "job": job, "at": at(clock), **fields}


def hours(schedule):
    """Each job's machine, start and end, in hours after the plan's start."""
    return {
        op["job"]: (op["machine"], round(op["start_hours"], 2), round(op["end_hours"], 2))
        for op in schedule["operations"]
    }


def to_come(schedule):
    """By job, or by job and step or coat, the hours of the work that ends after the plan's start."""
    found = {}
    for op in schedule["operations"]:
        if op["end_hours"] > 0.001:
            name = "/".join(str(op[field]) for field in ("job", "step", "coat") if field in op)
            found.setdefault(name, []).append((round(max(0, op["start_hours"]), 2), round(op["end_hours"], 2)))
    return found


def steps_of(floor, job):
    """By step, its state and its required, good and scrapped units in the ledger."""
    (order,) = floor.get("progress", job=job)["items"]
    return {one["step"]: (one["state"], one["required"], one["good"], one["scrap"]) for one in order["steps"]}


class Floor:
    def __init__(self, client, problem):
        self.client, self.start = client, problem["start"]
        self.plant = client.store_plant(problem)
        self.path = f"/v1/plants/{self.plant}"
        self.solve = None  # the latest

    def get(self, tail, **parameters):
        return ok(self.client.get(f"{self.path}/{tail}", params=parameters))

    def plan(self, start=None, options=QUICK, **fields):
        self.solve = self.client.solve(plant=self.plant, start=start or self.start, options=options, **fields)["id"]
        return self.client.schedule(self.solve)

    def replan(self, start, **fields):
        return self.plan(start, previous="published", **fields)

    def publish(self, **fields):
        if self.solve is None:
            self.plan()
        return ok(self.client.put(f"{self.path}/plan", json={"solve": self.solve, **fields}))

    def report(self, *reports):
        return ok(self.client.post(f"{self.path}/reports", json=reports))

    def warnings_of(self, *reports):
        """Without the one that reports get while the server's clock is behind the tests' January."""
        return [text for text in self.report(*reports)["warnings"] if "ahead of the server's clock" not in text]

    def change_settings(self, **settings):
        ok(self.client.put(self.path, json=ok(self.client.get(self.path)) | settings))
