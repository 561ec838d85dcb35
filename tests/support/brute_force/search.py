"""The optimum of a tiny plant, from its document alone.

It goes through time hour by hour, and tries everything that each machine and each person could do in that hour. States
are taken cheapest first, as in A*. Work that needs no machine begins as soon as it can.
"""

import heapq
from collections import Counter
from fractions import Fraction
from functools import cache, partial
from itertools import count, product
from typing import NamedTuple

from tests.support.brute_force.moves import moves
from tests.support.brute_force.operations import operations
from tests.support.brute_force.plant import Plant


class Copy(NamedTuple):
    tool: str
    place: str  # empty if it has never been used, or if moving it takes no time
    rested: int = 0  # hours since its last use, as far as those matter
    holder: int = -1


class State(NamedTuple):
    busy: tuple  # by machine
    held: tuple  # by machine
    sent: tuple  # by work: for each transfer lot that it has made, the hours until that arrives
    copies: tuple


class TooLarge(Exception):
    """More states than were allowed."""


def _replaced(values, index, value):
    return (*values[:index], value, *values[index + 1 :])


class _Search:
    def __init__(self, plant):
        self.plant, self.work = plant, plant.work
        self.lots = [plant.transfer_lots(one) if plant.is_single_run(one) else [1] for one in self.work]
        # By work: the one before it whose transfer lots it may begin on, if any.
        self.feeder = [
            next((at for at in one.follows if self.work[at].job is one.job and len(self.lots[at]) > 1), None)
            if plant.is_single_run(one)
            else None
            for one in self.work
        ]
        self.releases = [plant.release(one) for one in self.work]
        self.moves, self.soonest_end = cache(partial(moves, plant)), cache(self.soonest_end)

    def first_state(self):
        plant, copies = self.plant, []
        for tool, record in plant.tools.items():
            lines = (name for name in plant.machines if plant.move_hours(name))
            places = [name for name in lines if plant.mounted(name).label[0] == tool][::-1]
            copies += [Copy(tool, place) for place in [*places, *[""] * 9][: record.get("copies", 1)]]
        held = tuple(map(plant.mounted, plant.machines))
        return State((None,) * len(held), held, ((),) * len(self.work), tuple(sorted(copies)))

    def is_done(self, state, index):
        return len(state.sent[index]) == len(self.lots[index])

    def _arrived(self, state, index):
        """The share of its pieces that the next step can have."""
        return [0, *self.lots[index]][state.sent[index].count(0)]

    def _is_ready(self, state, index, at):
        arrived = ((before, self._arrived(state, before)) for before in self.work[index].follows)
        return self.releases[index] <= at and all(
            share == 1 or (share and before == self.feeder[index]) for before, share in arrived
        )

    def sent_outside(self, state, at, spans):
        """Begin all that needs no machine, and note its times in `spans`."""
        for index, work in enumerate(self.work):
            if not work.hours and not state.sent[index] and self._is_ready(state, index, at):
                spans[index] = self.plant.back(index, at)
                on_its_way = (spans[index][1] - at + work.own.get("wait_hours", 0),)
                state = state._replace(sent=_replaced(state.sent, index, on_its_way))
        return state

    def next_states(self, state, at):
        plant, everything = self.plant, range(len(self.work))
        begun = {index: busy.is_running for busy in state.busy if busy for index in busy.work}
        started = [index for index in everything if state.sent[index] or begun.get(index)]
        untouched = tuple(index for index in everything if index not in started and index not in begun)
        ready = tuple(index for index in everything if index not in started and self._is_ready(state, index, at))
        pinned = [one.own for one in self.work if plant.pinned_start(one) == at]
        options = (
            [move for move in self.moves(*own, untouched, ready, at) if self._has_pieces(state, own[0], move)]
            for own in zip(plant.machines, state.busy, state.held, strict=True)
        )
        for chosen in product(*options):
            in_hand = [index for move in chosen if move.busy for index in move.busy.work]
            if len(set(in_hand)) < len(in_hand) or self._skips_a_unit(in_hand, untouched):
                continue
            starting = [index for move in chosen if move.starts for index in move.busy.work]
            if not all(any(self.work[one].own is own and self.work[one].lot < 2 for one in starting) for own in pinned):
                continue
            has_material = not starting or plant.has_material([*started, *starting], at)
            if has_material and self._has_people(chosen, at) and self._has_co_extruders(chosen):
                for copies in sorted(self._ways_with_tools(state.copies, chosen, at)):
                    yield self._after(state, chosen, copies), chosen

    def _skips_a_unit(self, in_hand, untouched):
        """The units of one step are alike, so they may as well be taken in their order."""
        left = (index for index in untouched if self.work[index].is_unit and index not in in_hand)
        return any(index + 1 in in_hand and self.work[index + 1].own is self.work[index].own for index in left)

    def _share_made(self, machine, busy):
        return 1 - Fraction(busy.left, self.work[busy.work[0]].hours[machine])

    def _has_pieces(self, state, machine, move):
        """A run has no way to wait for its pieces, so a plan in which it runs dry ends here."""
        feeder = self.feeder[move.busy.work[0]] if move.doing == "run" else None
        return feeder is None or self._share_made(machine, move.busy) <= self._arrived(state, feeder)

    def _has_people(self, chosen, at):
        """A member who stays with a changeover beyond the shift counts against all who are not absent."""
        taken, crews = Counter(), self.plant.crews
        for crew, amount in (pair for move in chosen for pair in move.takes):
            taken[crew] += amount
        sizes = {crew: crews[crew].get("size", 1) for crew in taken}
        return all(taken[crew] <= size - self.plant.away(crews[crew], size, at) % size for crew, size in sizes.items())

    def _has_co_extruders(self, chosen):
        busy = [(name, move.busy.second) for name, move in zip(self.plant.machines, chosen, strict=True) if move.busy]
        taken = [name for pair in busy for name in pair if name]
        return len(set(taken)) == len(taken)

    def _ways_with_tools(self, copies, chosen, at):
        """The copies after this hour, for each way to give them out."""
        ways, running = [copies], Counter()
        for machine, move in zip(self.plant.machines, chosen, strict=True):
            if move.busy and (tool := self.work[move.busy.work[0]].tool):
                running[tool] += move.busy.is_running
                if move.claims:
                    ways = [way for before in ways for way in self._claims(before, tool, machine, move)]
        if any(0 < self.plant.at_hand(tool, at) < runs for tool, runs in running.items()):
            return set()
        ended = {move.busy.work[0] for move in chosen if move.ends}

        def after(copy):
            if copy.holder in ended:
                return Copy(copy.tool, copy.place)
            return copy._replace(rested=min(self.plant.label_hours["die"], copy.rested + 1) * bool(copy.place))

        return {tuple(sorted(map(after, way))) for way in ways}

    def _claims(self, copies, tool, machine, move):
        """A die from another line can run only so long after its last use."""
        (index,), hours = move.busy.work, self.plant.move_hours(machine)
        fitted = [at for at, copy in enumerate(copies) if copy.holder == index]
        for at in fitted or (at for at, copy in enumerate(copies) if copy.tool == tool and copy.holder < 0):
            copy = copies[at]._replace(holder=index)
            if not move.starts:
                yield _replaced(copies, at, copy)
            elif copy.place in ("", machine) or copy.rested >= hours:
                yield _replaced(copies, at, copy._replace(place=machine if hours else ""))

    def _after(self, state, chosen, copies):
        sent = [tuple(hours and hours - 1 for hours in own) for own in state.sent]
        held = dict(zip(self.plant.machines, state.held, strict=True))
        for machine, move in zip(self.plant.machines, chosen, strict=True):
            for index in move.busy.work if move.doing == "run" else ():
                made = int(move.ends)
                if len(self.lots[index]) > 1:
                    made = sum(share <= self._share_made(machine, move.busy) for share in self.lots[index])
                sent[index] += (self.work[index].own.get("wait_hours", 0),) * (made - len(sent[index]))
                if move.ends:
                    both = filter(None, (machine, move.busy.second))
                    held |= {name: self.plant.left_by(index, name, name != machine) for name in both}
        busy = tuple(None if move.ends else move.busy for move in chosen)
        return State(busy, tuple(held.values()), tuple(sent), copies)

    def soonest_end(self, index, start):
        """By the calendars alone."""
        plant, ends = self.plant, []
        for machine, hours in self.work[index].hours.items():
            open_hours = (at for at in count(start) if plant.is_open(machine, at))
            if plant.runs_loads(machine):
                ends.append(next(open_hours) + hours)
            else:
                ends.append(1 + [next(open_hours) for _ in range(hours)][-1])
        return min(ends) if ends else plant.back(index, start)[1]

    def least_cost(self, state, at, spans):
        """No plan from here costs less; None if a deadline is missed. It notes in `spans` the runs that just ended."""
        left = {index: busy.left for busy in state.busy if busy and busy.is_running for index in busy.work}
        ends, starts, arrivals = Counter(), {}, {}
        for index, work in enumerate(self.work):
            feeder, wait = self.feeder[index], work.own.get("wait_hours", 0)
            if self.is_done(state, index):
                end = spans.setdefault(index, (None, at))[1]
            elif index in left:
                end = at + left[index]
            else:
                waits = (starts.get(one, 0) + 1 if one == feeder else arrivals[one] for one in work.follows)
                starts[index] = max(at, self.releases[index], *waits)
                end = self.soonest_end(index, starts[index])
            if feeder is not None and not self.is_done(state, index):
                end = max(end, arrivals[feeder] + 1)
            arrivals[index], ends[work.job["id"]] = end + wait, max(end, ends[work.job["id"]])
        jobs, hour = [(job, ends[job["id"]]) for job in self.plant.problem["jobs"]], self.plant.hour
        if any(end > hour(job.get("deadline", 10**6)) for job, end in jobs):
            return None
        if self.plant.problem["objective"] == "makespan":
            return max(ends.values())
        return sum(job.get("priority", 1) * max(0, end - hour(job["due"])) for job, end in jobs)


def optimum(problem, most_states=10**6):
    """The least value and a plan that has it, or None if the pins and deadlines cannot hold."""
    search, turn, costs = _Search(Plant(problem)), count(), {}
    queue = [(0, 0, next(turn), search.sent_outside(search.first_state(), 0, spans := {}), spans, ())]
    while queue:
        cost, _, _, state, spans, hours = heapq.heappop(queue)
        if hours and all(search.is_done(state, index) for index in range(len(search.work))):
            return cost, operations(search.plant, hours, spans)
        if cost < costs.get((state, at := len(hours)), cost + 1):
            costs[state, at] = cost
            if len(costs) > most_states:
                raise TooLarge
            for after, chosen in search.next_states(state, at):
                after = search.sent_outside(after, at + 1, own := dict(spans))
                if (least := search.least_cost(after, at + 1, own)) is not None:
                    heapq.heappush(queue, (least, -at, next(turn), after, own, (*hours, chosen)))
    return None
