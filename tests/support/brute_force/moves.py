"""What one machine could do in one hour, if it had the plant to itself."""

from itertools import combinations
from typing import NamedTuple

WAITING = "waiting"


class Busy(NamedTuple):
    """What a machine is doing. Between the changeover and the run, `left` is 0."""

    work: tuple
    is_running: bool
    left: int
    setter: str | None = None
    fitting: int = 0  # the last hours of the changeover, in which a named crew fits the die
    team: tuple | str = ()  # the crews that ran it last, each with how many it then had in
    second: str | None = None  # its co-extruder, which it holds from the start of the run to its end


class Move(NamedTuple):
    busy: Busy | None = None  # afterwards
    doing: str | None = None  # "setup" or "run", if that advances
    takes: tuple = ()  # pairs of a crew and people
    starts: bool = False
    claims: bool = False  # a copy of its tool

    @property
    def ends(self):
        return self.doing == "run" and not self.busy.left


def moves(plant, machine, busy, held, untouched, ready, at):
    """`untouched` is the work that no machine has in hand, and `ready` the work that may start."""
    if busy and busy.is_running:
        return list(_running(plant, machine, busy, at))
    if busy and busy.left:
        move = _changing(plant, machine, busy, at)
        return [move] if move.doing or not plant.heats_up(machine) else []
    if busy:
        starts = _starting(plant, machine, busy.work, at) if set(busy.work) <= set(ready) else ()
        return [*[Move(busy)] * (not plant.heats_up(machine)), *starts]
    found = [Move()]
    for load in _loads(plant, machine, untouched):
        hours, fitting = plant.changeover(machine, held, load)
        if hours:
            for setter in (not plant.heats_up(machine) and plant.able(machine, "setup")) or [None]:
                move = _changing(plant, machine, Busy(load, False, hours, setter, fitting * bool(setter)), at)
                found += [move] * bool(move.doing)
        elif set(load) <= set(ready):
            found += _starting(plant, machine, load, at)
    return found


def _loads(plant, machine, untouched):
    """A single run is a load of one."""
    able = [
        index
        for index in untouched
        if machine in plant.work[index].hours and plant.work[index].own.get("pin", {}).get("machine") in (None, machine)
    ]
    if not plant.runs_loads(machine):
        return [(index,) for index in able]
    return [load for size in range(len(able)) for load in combinations(able, size + 1) if plant.is_load(machine, load)]


def _changing(plant, machine, busy, at):
    """A changeover goes on whenever it can. The setters of lines stay with it through a pause."""
    takes = ((busy.setter, 1),) if busy.setter else ()
    is_open = plant.is_up(machine, at) if plant.heats_up(machine) else plant.is_open(machine, at)
    if not is_open or (busy.setter and not plant.present(busy.setter, at)):
        return Move(busy, takes=takes if plant.serves_a_line(busy.setter) else ())
    after = busy._replace(left=busy.left - 1) if busy.left > 1 else Busy(busy.work, False, 0)
    return Move(after, "setup", takes, claims=busy.left == busy.fitting)


def _starting(plant, machine, load, at):
    work, hours = plant.work[load[0]], max(plant.work[index].hours[machine] for index in load)
    has_starter = any(plant.present(crew, at) for crew in plant.able(machine, "run"))
    if plant.is_open(machine, at) and (has_starter or plant.operators(work, machine) is None):
        for second in (one for one in work.own.get("co_machines", [None]) if one != machine):
            ways = _running(plant, machine, Busy(load, True, hours, second=second), at)
            yield from (move._replace(starts=True, claims=bool(work.tool)) for move in ways if move.doing)


def _running(plant, machine, busy, at):
    work, is_load = plant.work[busy.work[0]], plant.runs_loads(machine)
    operators, may_pause = plant.operators(work, machine), not is_load and work.job.get("pausable", True)
    is_open = plant.is_up(machine, at) if is_load else all(plant.is_open(m, at) for m in (machine, busy.second) if m)
    teams = plant.teams(machine, operators, at) if operators else [()]
    if not (is_open and teams and (not work.tool or plant.at_hand(work.tool, at))):
        yield from [Move(busy)] * may_pause
        return
    for team in teams:
        were_in = tuple((crew, plant.present(crew, at)) for crew, _ in team)
        yield Move(busy._replace(left=busy.left - 1, team=were_in), "run", team)
    if may_pause and (busy.team == WAITING or any(plant.present(crew, at) < was for crew, was in busy.team)):
        yield Move(busy._replace(team=WAITING))
