"""The optimum of a tiny plant with people and material, from its document alone. All times are whole hours.

It goes through time hour by hour, and tries everything that each machine and each person could do in that hour. States
are taken cheapest first, as in A*. It knows routings without families, extrusion without labels other than dies, and
ovens without heating.
"""

import heapq
from collections import Counter
from datetime import datetime
from functools import cache
from itertools import combinations, count, product
from typing import NamedTuple

EMPTY, WAITING = "empty", "waiting"


class Work(NamedTuple):
    """A step, a job without steps, or one unit of a job for an oven."""

    job: dict
    own: dict
    hours: dict  # by machine
    follows: tuple
    needs: dict
    tool: str | None


class Busy(NamedTuple):
    """What a machine is doing. Between the changeover and the run, `left` is 0."""

    work: tuple
    is_running: bool
    left: int
    setter: str | None = None
    fitting: int = 0  # the last hours of the changeover, in which a named crew fits the die
    team: tuple | str = ()  # the crews that ran it last, each with how many it then had in


class Copy(NamedTuple):
    tool: str
    place: str  # empty if it has never been used
    rested: int = 0  # hours since its last use, as far as those matter
    holder: int = -1


class State(NamedTuple):
    busy: tuple  # by machine
    holds: tuple  # by machine: its die
    waits: tuple  # by work: None until it has ended, and then the hours until what follows it may start
    copies: tuple


class Move(NamedTuple):
    """One machine's hour."""

    busy: Busy | None = None  # afterwards
    doing: str | None = None  # "setup" or "run", if that advances
    takes: tuple = ()  # pairs of a crew and people
    starts: bool = False
    claims: bool = False  # a copy of its tool


def replaced(values, index, value):
    return (*values[:index], value, *values[index + 1 :])


class Plant:
    def __init__(self, problem):
        self.problem, self.kind = problem, problem["kind"]
        self.machines = {one["id"]: one for one in problem["machines"]}
        self.crews = {one["id"]: one for one in problem.get("crews", ())}
        self.tools = {one["id"]: one for one in (*problem.get("tools", ()), *problem.get("dies", ()))}
        minutes = problem.get("changeovers", {}).get("minutes", {})
        self.first_hours, self.die_hours = minutes.get("first", 0) // 60, minutes.get("die", 0) // 60
        self.work = []
        for job in problem["jobs"]:
            self._add(job)
        self.of_job = [(job, [at for at, one in enumerate(self.work) if one.job is job]) for job in problem["jobs"]]
        self.hour, self.moves, self.present = cache(self.hour), cache(self.moves), cache(self.present)

    def _add(self, job):
        if self.kind == "oven":
            hours = dict.fromkeys(self.machines, job["hours"])
            self.work += [Work(job, job, hours, (), job.get("needs", {}), None)] * job.get("quantity", 1)
            return
        for number, own in enumerate(job.get("steps", [job])):
            last_steps = {one.job["id"]: at for at, one in enumerate(self.work)}
            follows = [len(self.work) - 1] * (number > 0) + [last_steps[part] for part in own.get("after_jobs", ())]
            needs = Counter(own.get("needs", {})) + Counter(job.get("needs") if own is not job and not number else {})
            needs = {name: amount * job.get("quantity", 1) for name, amount in needs.items()}
            self.work.append(Work(job, own, own["hours"], tuple(follows), needs, own.get("tool") or own.get("die")))

    def hour(self, moment):
        if isinstance(moment, int):
            return moment
        return (datetime.fromisoformat(moment) - datetime.fromisoformat(self.problem["start"])).total_seconds() // 3600

    def away(self, record, size, at):
        spells = (one for one in record.get("downtime", ()) if self.hour(one["start"]) <= at < self.hour(one["end"]))
        return min(size, sum(one.get("count", size) for one in spells))

    def on_shift(self, record, at):
        """The plan starts at midnight, and shifts are the same every day."""
        shifts = record.get("shifts") or self.problem.get("shifts")
        return not shifts or any(int(one["from"][:2]) <= at % 24 < int(one["to"][:2]) for one in shifts)

    def is_open(self, machine, at):
        return self.on_shift(self.machines[machine], at) and not self.away(self.machines[machine], 1, at)

    def present(self, crew, at):
        size = self.crews[crew].get("size", 1)
        return size - self.away(self.crews[crew], size, at) if self.on_shift(self.crews[crew], at) else 0

    def able(self, machine, does):
        crews = (one for one in self.crews.values() if machine in one.get("machines", self.machines))
        return [one["id"] for one in crews if does in one.get("does", ["setup"])]

    def at_hand(self, tool, at):
        copies = self.tools[tool].get("copies", 1)
        return copies - self.away(self.tools[tool], copies, at)

    def operators(self, work, machine):
        """None if it needs nobody at all."""
        if not self.able(machine, "run"):
            return None
        records = work.own, work.job, self.machines[machine]
        return 0 if self.kind == "oven" else next((one["operators"] for one in records if "operators" in one), 1)

    def teams(self, machine, operators, at):
        """Whole people come from any crews, and a share from one."""
        crews, (people, share) = self.able(machine, "run"), divmod(operators, 1)
        found = set()
        for some in product(crews, repeat=int(people) + (share > 0)):
            team = Counter()
            for crew, amount in zip(some, [*[1] * int(people), share], strict=False):
                team[crew] += amount
            if all(amount <= self.present(crew, at) for crew, amount in team.items()):
                found.add(tuple(sorted(team.items())))
        return sorted(found)

    def moves(self, machine, busy, holds, untouched, ready, at):
        """What a machine could do in an hour if it had the plant to itself."""
        if busy and busy.is_running:
            return list(self._running(machine, busy, at))
        if busy and busy.left:
            return [self._changing(machine, busy, at)]
        if busy:
            return [Move(busy), *(self._starting(machine, busy.work, at) if busy.work[0] in ready else ())]
        moves = [Move()]
        if self.kind == "oven":
            for load in (load for size in range(len(ready)) for load in combinations(ready, size + 1)):
                if sum(self.work[unit].job["size"] for unit in load) <= self.machines[machine]["capacity"]:
                    moves += self._starting(machine, load, at)
            return moves
        for index in (index for index in untouched if machine in self.work[index].hours):
            work = self.work[index]
            die_change = 0 if holds == work.tool else self.first_hours if holds == EMPTY else self.die_hours
            if hours := die_change + work.own.get("setup_minutes", 0) // 60:
                for setter in self.able(machine, "setup") or [None]:
                    begun = Busy((index,), False, hours, setter, die_change if setter and work.tool else 0)
                    moves += [move for move in [self._changing(machine, begun, at)] if move.doing]
            elif index in ready:
                moves += self._starting(machine, (index,), at)
        return moves

    def _changing(self, machine, busy, at):
        """A changeover goes on whenever it can. On a line it keeps its member through a pause."""
        takes = ((busy.setter, 1),) if busy.setter else ()
        if not self.is_open(machine, at) or (busy.setter and not self.present(busy.setter, at)):
            return Move(busy, takes=takes if self.kind == "extrusion" else ())
        after = busy._replace(left=busy.left - 1) if busy.left > 1 else Busy(busy.work, False, 0)
        return Move(after, "setup", takes, claims=busy.left == busy.fitting)

    def _starting(self, machine, load, at):
        work, hours = self.work[load[0]], max(self.work[index].hours[machine] for index in load)
        has_starter = any(self.present(crew, at) for crew in self.able(machine, "run"))
        if self.is_open(machine, at) and (has_starter or self.operators(work, machine) is None):
            moves = self._running(machine, Busy(load, True, hours), at)
            yield from (move._replace(starts=True, claims=bool(work.tool)) for move in moves if move.doing)

    def _running(self, machine, busy, at):
        work = self.work[busy.work[0]]
        operators, may_pause = self.operators(work, machine), self.kind != "oven" and work.job["pausable"]
        is_open = not self.away(self.machines[machine], 1, at) if self.kind == "oven" else self.is_open(machine, at)
        teams = self.teams(machine, operators, at) if operators else [()]
        if not (is_open and teams and (not work.tool or self.at_hand(work.tool, at))):
            yield from [Move(busy)] * may_pause
            return
        for team in teams:
            were_in = tuple((crew, self.present(crew, at)) for crew, _ in team)
            yield Move(busy._replace(left=busy.left - 1, team=were_in), "run", team)
        if may_pause and (busy.team == WAITING or any(self.present(crew, at) < was for crew, was in busy.team)):
            yield Move(busy._replace(team=WAITING))

    def has_people(self, moves, at):
        """A member who stays with a changeover beyond the shift counts against all who are not absent."""
        taken = Counter()
        for crew, amount in (pair for move in moves for pair in move.takes):
            taken[crew] += amount
        sizes = {crew: self.crews[crew].get("size", 1) for crew in taken}
        return all(taken[crew] <= size - self.away(self.crews[crew], size, at) % size for crew, size in sizes.items())

    def has_material(self, started, at):
        for material in self.problem.get("materials", ()):
            come = sum(one["quantity"] for one in material.get("receipts", ()) if self.hour(one["at"]) <= at)
            drawn = sum(self.work[index].needs.get(material["id"], 0) for index in started)
            if drawn > material["stock"] + come and not ("lead_days" in material and at >= 24 * material["lead_days"]):
                return False
        return True

    def ways_with_tools(self, copies, moves, at):
        """The copies after this hour, for each way to give them out."""
        ways, running = [copies], Counter()
        for machine, move in zip(self.machines, moves, strict=True):
            if move.busy and (tool := self.work[move.busy.work[0]].tool):
                running[tool] += move.busy.is_running
                if move.claims:
                    ways = [way for before in ways for way in self._claims(before, tool, machine, move)]
        if any(0 < self.at_hand(tool, at) < runs for tool, runs in running.items()):
            return set()
        ended = {move.busy.work[0] for move in moves if move.doing == "run" and not move.busy.left}

        def after(copy):
            if copy.holder in ended:
                return Copy(copy.tool, copy.place)
            return copy._replace(rested=min(self.die_hours, copy.rested + 1))

        return {tuple(sorted(map(after, way))) for way in ways}

    def _claims(self, copies, tool, machine, move):
        """A die from another line can run only so long after its last use."""
        (index,) = move.busy.work
        fitted = [at for at, copy in enumerate(copies) if copy.holder == index]
        for at in fitted or (at for at, copy in enumerate(copies) if copy.tool == tool and copy.holder < 0):
            copy = copies[at]._replace(holder=index)
            if not move.starts:
                yield replaced(copies, at, copy)
            elif copy.place in ("", machine) or copy.rested >= self.die_hours:
                yield replaced(copies, at, copy._replace(place=machine if self.die_hours else ""))

    def first_state(self):
        holds = tuple(one["mounted"]["die"] if "mounted" in one else EMPTY for one in self.machines.values())
        copies = []
        for tool, record in self.tools.items():
            places = [machine for machine, die in zip(self.machines, holds, strict=True) if die == tool][::-1]
            copies += [Copy(tool, place) for place in [*places, *[""] * 9][: record.get("copies", 1)]]
        return State((None,) * len(holds), holds, (None,) * len(self.work), tuple(sorted(copies)))

    def next_states(self, state, at):
        begun = {index: busy.is_running for busy in state.busy if busy for index in busy.work}
        started = [index for index, wait in enumerate(state.waits) if wait is not None or begun.get(index)]
        untouched = tuple(index for index in range(len(self.work)) if index not in started and index not in begun)
        ready = tuple(
            index
            for index, work in enumerate(self.work)
            if index not in started
            and all(state.waits[before] == 0 for before in work.follows)
            and all(self.hour(one.get("release", 0)) <= at for one in (work.job, work.own))
        )
        options = (self.moves(*own, untouched, ready, at) for own in zip(self.machines, *state[:2], strict=True))
        for moves in product(*options):
            in_hand = [index for move in moves if move.busy for index in move.busy.work]
            starting = [index for move in moves if move.starts for index in move.busy.work]
            if len(set(in_hand)) < len(in_hand) or not self.has_people(moves, at):
                continue
            if not starting or self.has_material([*started, *starting], at):
                for copies in sorted(self.ways_with_tools(state.copies, moves, at)):
                    yield self._after(state, moves, copies), moves

    def _after(self, state, moves, copies):
        waits, holds, busy = [wait and wait - 1 for wait in state.waits], list(state.holds), []
        for number, move in enumerate(moves):
            has_ended = move.doing == "run" and not move.busy.left
            busy.append(None if has_ended else move.busy)
            for index in move.busy.work if has_ended else ():
                waits[index] = self.work[index].own.get("wait_hours", 0)
                holds[number] = self.work[index].tool if self.kind == "extrusion" else EMPTY
        return State(tuple(busy), tuple(holds), tuple(waits), copies)

    def least_cost(self, state, at, ends):
        """No plan from here costs less; None if a deadline is missed. It adds the jobs that are done to `ends`."""
        left = {index: busy.left for busy in state.busy if busy and busy.is_running for index in busy.work}
        costs = []
        for job, own in self.of_job:
            hours = [left.get(one, min(self.work[one].hours.values())) for one in own if state.waits[one] is None]
            end = at + (max if self.kind == "oven" else sum)(hours) if hours else ends.setdefault(job["id"], at)
            if end > self.hour(job.get("deadline", 10**6)):
                return None
            late = job.get("priority", 1) * max(0, end - self.hour(job["due"]))
            costs.append(end if self.problem["objective"] == "makespan" else late)
        return max(costs) if self.problem["objective"] == "makespan" else sum(costs)

    def operations(self, hours):
        """As a checker takes them, from each hour's moves."""
        found = {}
        for at, moves in enumerate(hours):
            for machine, move in ((name, move) for name, move in zip(self.machines, moves, strict=True) if move.doing):
                for index in move.busy.work:
                    op = found.setdefault(index, {"job": self.work[index].job["id"], "machine": machine})
                    prefix = "setup_" * (move.doing == "setup")
                    op.setdefault(f"{prefix}start_hours", at)
                    op[f"{prefix}end_hours"] = at + 1
                    for crew, people in move.takes:
                        row = {"crew": crew, "operators": people, "start_hours": at, "end_hours": at + 1}
                        op |= {"setup_crew": crew} if prefix else {"staffing": [*op.get("staffing", ()), row]}
        if self.kind == "oven":
            alike = Counter(tuple(op.items()) for op in found.values())
            return [dict(op, quantity=units, batch=f"{op[1][1]}-{op[2][1]}") for op, units in alike.items()]
        return [op | ({"step": self.work[at].own["id"]} if self.kind == "jobshop" else {}) for at, op in found.items()]


def optimum(problem):
    """The least value and a plan that has it, or None if the deadlines cannot hold."""
    plant, turn, seen = Plant(problem), count(), set()
    queue = [(0, 0, next(turn), plant.first_state(), {}, ())]
    while queue:
        cost, _, _, state, ends, hours = heapq.heappop(queue)
        if None not in state.waits:
            return cost, plant.operations(hours)
        if (state, at := len(hours)) not in seen:
            seen.add((state, at))
            for after, moves in plant.next_states(state, at):
                if (least := plant.least_cost(after, at + 1, own := dict(ends))) is not None:
                    heapq.heappush(queue, (least, -at, next(turn), after, own, (*hours, moves)))
    return None
