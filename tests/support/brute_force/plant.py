"""What a tiny plant's document says, read with nothing of the product. All times are whole hours.

It knows plain machines, lines whose changeovers go by die and colour, loads of any kind, people, material and flow.
The plan starts at midnight on a Monday. A co-extruder needs no changeover, and castings differ only in their length.
"""

import math
from collections import Counter
from datetime import datetime
from fractions import Fraction
from functools import cache
from itertools import count, product
from typing import NamedTuple

EMPTY = "empty"
_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class Work(NamedTuple):
    """A step or a job without steps, one lot of that, or one of its units for a load."""

    job: dict
    own: dict
    hours: dict  # by machine; empty for a booking point, or outside
    follows: tuple
    needs: dict
    lot: int  # from 1 on, or 0 if it is none
    is_unit: bool
    good: int  # the pieces that it hands on

    @property
    def tool(self):
        return self.own.get("tool") or self.own.get("die")


class Held(NamedTuple):
    """What a machine's last work has left on it."""

    label: object
    lot_of: int = -1  # the first lot of the step, if it was a lot


def whole(hours):
    assert hours == int(hours), hours
    return int(hours)


class Plant:
    def __init__(self, problem):
        self.problem = problem
        self.machines = {one["id"]: one for one in problem["machines"]}
        self.crews = {one["id"]: one for one in problem.get("crews", ())}
        self.tools = {one["id"]: one for one in (*problem.get("tools", ()), *problem.get("dies", ()))}
        self.label_hours = Counter({k: v // 60 for k, v in problem.get("changeovers", {}).get("minutes", {}).items()})
        self.work = []
        for job in problem["jobs"]:
            self._add(job)
        for name in ("hour", "present", "is_open", "back", "kind", "runs_loads"):
            setattr(self, name, cache(getattr(self, name)))

    def _add(self, job):
        steps, ordered = job.get("steps", [job]), job.get("quantity", 1)
        shares = [Fraction(str(own.get("yield", 1))) for own in steps]
        pieces = [math.ceil(ordered / math.prod(shares[number:])) for number in range(len(steps) + 1)]
        for number, own in enumerate(steps):
            parts = (one for one in self.problem["jobs"] if one["id"] in own.get("after_jobs", ()))
            before = [*steps[:number][-1:], *(one["steps"][-1] for one in parts)]
            follows = tuple(at for at, one in enumerate(self.work) if any(one.own is step for step in before))
            needs = Counter(own.get("needs", {})) + Counter(job.get("needs") if own is not job and not number else {})
            in_units = self.problem["kind"] == "oven" or "size_each" in own or "weight_kg" in own
            runs = pieces[number] if in_units else own.get("split_into", 1)
            for run in range(runs):
                made = pieces[number] // runs + (run < pieces[number] % runs)
                drawn = {name: amount * made for name, amount in needs.items()}
                lot = run + 1 if runs > 1 and not in_units else 0
                hours = self._run_hours(own, made, ordered)
                self.work.append(Work(job, own, hours, follows, drawn, lot, in_units, pieces[number + 1]))

    def _run_hours(self, own, made, ordered):
        if "weight_kg" in own:
            family = next(one for one in self.problem["families"] if one["id"] == own["family"])
            return dict.fromkeys(own["machines"], family["hours"])
        if self.problem["kind"] == "oven":
            return dict.fromkeys(self.machines, own["hours"])
        hours = {name: whole(made * minutes / 60) for name, minutes in own.get("minutes_each", {}).items()}
        for name, given in own.get("hours", {}).items():
            hours[name] = given if self.runs_loads(name) else whole(given * made / ordered)
        return hours if any(hours.values()) else {}

    def kind(self, machine):
        return self.machines[machine].get("kind", self.problem["kind"])

    def runs_loads(self, machine):
        return self.heats_up(machine) or "capacity" in self.machines[machine]

    def heats_up(self, machine):
        return self.kind(machine) in ("oven", "furnace")

    def hour(self, moment):
        if isinstance(moment, int):
            return moment
        since = datetime.fromisoformat(moment) - datetime.fromisoformat(self.problem["start"])
        return whole(since.total_seconds() / 3600)

    def pinned_start(self, work):
        """That of its step's first lot or first load, or else -1."""
        return self.hour(work.own.get("pin", {}).get("start", -1))

    def release(self, work):
        return max(self.pinned_start(work), *(self.hour(one.get("release", 0)) for one in (work.job, work.own)))

    def away(self, record, size, at):
        spells = (one for one in record.get("downtime", ()) if self.hour(one["start"]) <= at < self.hour(one["end"]))
        return min(size, sum(one.get("count", size) for one in spells))

    def on_shift(self, record, at):
        shifts = record.get("shifts") or self.problem.get("shifts")
        today = (one for one in shifts or () if _DAYS[at // 24 % 7] in one["days"])
        return not shifts or any(int(one["from"][:2]) <= at % 24 < int(one["to"][:2]) for one in today)

    def is_up(self, machine, at):
        return not self.away(self.machines[machine], 1, at)

    def is_open(self, machine, at):
        return self.on_shift(self.machines[machine], at) and self.is_up(machine, at)

    def _plant_is_open(self, at):
        if self.problem.get("shifts"):
            return self.on_shift({}, at)
        return any(self.is_open(machine, at) for machine in self.machines)

    def _gate_opens(self, since):
        return next(at for at in count(since) if self._plant_is_open(at) or (at and self._plant_is_open(at - 1)))

    def back(self, index, ready):
        """When work on no machine begins and ends, if it can begin at `ready`."""
        own = self.work[index].own
        if "outside_days" not in own:
            return ready, ready + own.get("outside_hours", 0)
        at = leaves = self._gate_opens(ready)
        for _ in range(whole(24 * own["outside_days"])):
            at = 1 + next(h for h in count(at) if any(self._plant_is_open(h // 24 * 24 + t) for t in range(24)))
        return leaves, self._gate_opens(at)

    def transfer_lots(self, work):
        """After each lot that goes on from it: the share of its pieces that has gone."""
        size = work.own.get("transfer_quantity", work.good)
        return [min(1, Fraction(pieces + size, work.good)) for pieces in range(0, work.good, size)]

    def is_single_run(self, work):
        return bool(work.hours) and not work.lot and not any(map(self.runs_loads, work.hours))

    def present(self, crew, at):
        size = self.crews[crew].get("size", 1)
        return size - self.away(self.crews[crew], size, at) if self.on_shift(self.crews[crew], at) else 0

    def able(self, machine, does):
        crews = (one for one in self.crews.values() if machine in one.get("machines", self.machines))
        return [one["id"] for one in crews if does in one.get("does", ["setup"])]

    def serves_a_line(self, crew):
        return any(self.kind(name) == "extrusion" and crew in self.able(name, "setup") for name in self.machines)

    def at_hand(self, tool, at):
        copies = self.tools[tool].get("copies", 1)
        return copies - self.away(self.tools[tool], copies, at)

    def operators(self, work, machine):
        """None if it needs nobody at all."""
        if not self.able(machine, "run"):
            return None
        given = (one["operators"] for one in (work.own, work.job, self.machines[machine]) if "operators" in one)
        return 0 if self.runs_loads(machine) else next(given, 1)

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

    def has_material(self, started, at):
        for material in self.problem.get("materials", ()):
            come = sum(one["quantity"] for one in material.get("receipts", ()) if self.hour(one["at"]) <= at)
            drawn = sum(self.work[index].needs.get(material["id"], 0) for index in started)
            if drawn > material["stock"] + come and not ("lead_days" in material and at >= 24 * material["lead_days"]):
                return False
        return True

    def is_load(self, machine, load):
        """Castings are as wide and as high as their chamber, so they stand in a row."""
        steps, record = [self.work[index].own for index in load], self.machines[machine]
        if len({one.get("family") for one in steps}) > 1:
            return False
        if "capacity" in record:
            return sum(one.get("size_each", one.get("size", 1)) for one in steps) <= record["capacity"]
        weight, length = (sum(one[measure] for one in steps) for measure in ("weight_kg", "length_mm"))
        return weight <= record["max_weight_kg"] and length <= record["length_mm"]

    def mounted(self, machine):
        held = self.machines[machine].get("mounted")
        if self.kind(machine) == "extrusion":
            return Held((held.get("die"), held.get("color")) if held else EMPTY)
        return Held(held or (EMPTY if self.heats_up(machine) else None))

    def left_by(self, index, machine, as_second=False):
        work = self.work[index]
        label = (None if as_second else work.own.get("die"), work.own.get("color"))
        lot_of = index - work.lot + 1 if work.lot and not as_second else -1
        return Held(label if self.kind(machine) == "extrusion" else work.own.get("family"), lot_of)

    def changeover(self, machine, held, load):
        """Its hours, and the last of those in which a die is fitted."""
        after = self.left_by(load[0], machine)
        shares_setup = after.lot_of >= 0 and after.lot_of == held.lot_of
        setup = 0 if shares_setup else max(self._setup_minutes(self.work[index], machine) for index in load) // 60
        if self.kind(machine) != "extrusion":
            table = self.problem.get("changeovers", {}).get("by_family", {})
            return setup + table.get(held.label, {}).get(after.label, 0) // 60, 0
        (die, color), hours = after.label, self.label_hours
        if held.label == EMPTY:
            return setup + hours["first"], hours["first"] * bool(die)
        die_change = hours["die"] * (held.label[0] != die)
        return setup + die_change + hours["color"] * (held.label[1] != color), die_change * bool(die)

    def _setup_minutes(self, work, machine):
        usual = 0 if self.heats_up(machine) else work.job.get("setup_minutes", 0)
        given = work.own.get("setup_minutes", usual)
        return given.get(machine, usual) if isinstance(given, dict) else given

    def move_hours(self, machine):
        """To bring a die from another machine."""
        return self.label_hours["die"] * (self.kind(machine) == "extrusion")
