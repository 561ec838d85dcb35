"""The optimum of a tiny plant whose times are whole hours. It tries every order of changeovers and runs."""

import math
from datetime import datetime
from functools import cache
from itertools import combinations

from tests.support.extrusion import MONDAY

LAST_HOUR = 400


def hour(moment):
    return round((datetime.fromisoformat(moment) - datetime.fromisoformat(MONDAY)).total_seconds() / 3600)


def hours_of(shifts, *stops):
    """The hours that are within these daily shifts and in no stop."""
    daily = {at for one in shifts for at in range(int(one["from"][:2]), int(one["to"][:2]))} if shifts else range(24)
    down = {at for some in stops for stop in some for at in range(hour(stop["start"]), hour(stop["end"]))}
    return {at for at in range(LAST_HOUR) if at % 24 in daily and at not in down}


def end_of(start, work, working, pauses=True):
    while work:
        if start not in working and not pauses:
            return None
        start, work = start + 1, work - (start in working)
    return start


def taken(free, until):
    return tuple(sorted([*free[1:], until]))


class Plant:
    def __init__(self, problem):
        self.problem, self.jobs = problem, {job["id"]: job for job in problem["jobs"]}
        self.steps = {(job["id"], step["id"]): step for job in problem["jobs"] for step in job["steps"]}
        self.machines = {machine["id"]: machine for machine in problem["machines"]}
        self.tools = {tool["id"]: tool for tool in problem["tools"]}
        self.prices = problem["costs"] if problem["objective"] == "cost" else {}
        self.follows = {}
        for job in problem["jobs"]:
            parts = [key for key in self.follows if key[0] in job.get("after", ())]
            for before, step in zip([None, *job["steps"]], job["steps"], strict=False):
                names = step.get("after", [before["id"]] if before else [])
                self.follows[job["id"], step["id"]] = [(job["id"], name) for name in names] + parts
        self.best, self.open_hours = cache(self._best), cache(self._open_hours)

    def _open_hours(self, machine, tools=(), unattended=False):
        stops = [self.machines[machine].get("downtime", []), *(self.tools[one].get("downtime", []) for one in tools)]
        return hours_of([] if unattended else self.problem["shifts"], *stops)

    def loads(self, machine, ends):
        waiting = [key for key, step in self.steps.items() if key not in ends and machine in step.get("hours", ())]
        capacity = self.machines[machine].get("capacity")
        for count in range(1, len(waiting) + 1 if capacity else 2):
            for load in combinations(waiting, count):
                steps = [self.steps[key] for key in load]
                if len({one.get("family") for one in steps}) == 1 and sum(one.get("size", 1) for one in steps) <= (
                    capacity or 9
                ):
                    yield load

    def change(self, before, after, runs_loads):
        table = self.problem["changeovers"]["by_family"]
        if (before == after and not runs_loads) or not table:
            return 0, 0
        found = table.get(before, {}).get(after, {"minutes": 60, "cost": 0})
        return found["minutes"] // 60, found["cost"]

    def ready(self, load, ends):
        if any(other not in ends for key in load for other in self.follows[key]):
            return None
        waits = [ends[other] + self.steps[other].get("wait_hours", 0) for key in load for other in self.follows[key]]
        return max([*waits, *(hour(self.jobs[job].get("release", MONDAY)) for job, _ in load)])

    def value(self, ends):
        last = {job: max(end for key, end in ends.items() if key[0] == job) for job in self.jobs}
        late = [(job["priority"], max(0, last[name] - hour(job["due"]))) for name, job in self.jobs.items()]
        if self.problem["objective"] == "makespan":
            return max(last.values())
        hourly, once = self.prices.get("late_hour", 1), self.prices.get("late_job", 0)
        return sum(priority * (hourly * hours + once * (hours > 0)) for priority, hours in late)

    def _best(self, done, machines, shared):
        """`machines` has each one's free hour, family and the load that it is set up for; `shared`, tools and crews."""
        ends = dict(done)
        if len(ends) == len(self.steps):
            return self.value(ends)
        found = [math.inf]
        for key, step in self.steps.items():
            if key not in ends and "outside_hours" in step and (ready := self.ready([key], ends)) is not None:
                return self.best(done | {(key, ready + step["outside_hours"])}, machines, shared)
        for at, (name, (_, _, load)) in enumerate(zip(self.machines, machines, strict=True)):
            steps = (
                self.run(name, machines[at], ends, dict(shared))
                if load
                else self.set_up(name, machines[at], ends, dict(shared))
            )
            for cost, finished, state, free in steps:
                found.append(
                    cost + self.best(done | finished, (*machines[:at], state, *machines[at + 1 :]), tuple(free.items()))
                )
        return min(found)

    def set_up(self, machine, state, ends, shared):
        free, family, _ = state
        crews = [crew for crew in self.problem["crews"] if machine in crew.get("machines", self.machines)]
        for load in self.loads(machine, ends):
            new = self.steps[load[0]].get("family")
            work, price = self.change(family, new, "capacity" in self.machines[machine])
            work += max(self.steps[key].get("setup_minutes", 0) for key in load) // 60
            cost = price + self.prices["setup_hour"] * work if self.prices else 0
            if not work or not crews:
                yield cost, set(), (end_of(free, work, self.open_hours(machine)), new, load), shared
            for crew in crews if work else ():
                both = self.open_hours(machine) & hours_of(crew.get("shifts", self.problem["shifts"]))
                end = end_of(max(free, shared[crew["id"]][0]), work, both)
                yield cost, set(), (end, new, load), shared | {crew["id"]: taken(shared[crew["id"]], end)}

    def run(self, machine, state, ends, shared):
        free, family, load = state
        tools = tuple(self.steps[key]["tool"] for key in load if "tool" in self.steps[key])
        ready, is_load = self.ready(load, ends), "capacity" in self.machines[machine]
        if (
            ready is None
            or any(key in ends for key in load)
            or any(tools.count(one) > len(shared[one]) for one in tools)
        ):
            return
        start = max([ready, free, *(shared[one][tools.count(one) - 1] for one in tools)])
        work = max(self.steps[key]["hours"][machine] for key in load)
        pauses = not is_load and self.jobs[load[0][0]].get("pausable", True)
        working = self.open_hours(machine, tools, is_load)
        while start not in self.open_hours(machine, tools) or not (end := end_of(start, work, working, pauses)):
            start += 1
        for tool in tools:
            shared = shared | {tool: taken(shared[tool], end)}
        cost = work * self.machines[machine].get("cost_per_hour", self.prices["run_hour"]) if self.prices else 0
        yield cost, {(key, end) for key in load}, (end, family, None), shared


def optimum(problem):
    plant = Plant(problem)
    machines = tuple((0, machine.get("mounted"), None) for machine in problem["machines"])
    shared = [
        (one["id"], (0,) * one.get("copies", one.get("size", 1))) for one in (*problem["tools"], *problem["crews"])
    ]
    return plant.best(frozenset(), machines, tuple(shared))
