"""Units that are shared out among lots or loads: those of an order, or those of one of its steps."""

import math
from collections.abc import Sequence

from plantsched.app.ledger.step_progress import DUST, UNDER_WAY, StepProgress, StepState, state_of
from plantsched.app.ledger.yields import has_whole_pieces, pieces_needed, pieces_used
from plantsched.app.planning.actuals import PartName, ReportedOperation, Stage, equal_parts, lot_part, share_in


def share_of(part: PartName, run: ReportedOperation, size: float, yields: float = 1) -> StepProgress:
    """A finish with no count has made all that is not scrap, or is expected to be."""
    state = state_of(run)
    is_filled = state == "done" and not run.is_counted
    good = max(0, min(size - run.scrap, size * yields)) if is_filled else run.quantity_done
    return StepProgress(part, state, run, required=size, good=good, scrap=run.scrap, yields=yields)


def lot_sizes(rest: float, whole: float, count: int, first: Sequence[str | None] = ()) -> list[float]:
    """The lots of a step that has only a `rest` of its `whole` pieces to share out.

    With fewer pieces than lots, some lots stay empty. Those that are named `first` are the last to.
    """
    if rest % 1 or whole % 1 or not rest < count <= whole:
        return equal_parts(rest, count)
    names = [str(number) for number in range(1, count + 1)]
    filled = list(dict.fromkeys([*(name for name in first if name in names), *names]))[: int(rest)]
    return [float(name in filled) for name in names]


def hand_out(shares: Sequence[StepProgress], unmade: float, is_closed: bool) -> float:
    """Gives those under way their rest. What one has not made when it is finished or paused is returned."""
    for share in shares:
        if is_closed:
            share.state = "done"
        elif share.state in UNDER_WAY:
            rejects = share.scrap if share.is_rework and share.run and share.run.batch else share.lost  # they stay out
            share.left = share.at_hand = min(unmade, max(0.0, share.required - share.good - rejects))
            unmade -= share.left
            if (
                share.left and share.run and share.run.batch is None
            ):  # a lot ends with its order; a load keeps its units
                share.required = share.good + share.left
    return unmade


class SeveralRuns:
    """The lots or loads of one step. `runs` are those with reports, even if the step has no such run any more."""

    def __init__(self, part: PartName, stage: Stage, runs: Sequence[ReportedOperation], ordered: float | None) -> None:
        self._part, self._stage, self.runs, self._ordered = part, stage, runs, ordered
        self._apart = sum(run.made_apart for run in runs)
        self.counted = self._apart + sum(run.quantity_done for run in runs)  # without finishes that gave no count
        self.scrap = sum(run.scrap for run in runs)
        self.shares: list[StepProgress] = []
        self.carried = 0.0  # the fraction of a good piece that its next finish with no count is credited

    def strays(self) -> list[ReportedOperation]:
        """Unfinished ones that the step has no more. Their counts stand, and their rest is planned with the step's."""
        lots = set(self._lot_names())
        unfinished = (run for run in self.runs if state_of(run) in UNDER_WAY)
        return [run for run in unfinished if not (run.lot in lots if run.lot else self._stage.is_in_loads)]

    def _lot_names(self) -> list[str]:
        return [str(number) for number in range(1, self._stage.lots + 1)] if self._stage.lots > 1 else []

    def add_up(self, step: StepProgress, made: float, most: float) -> tuple[float, float]:
        """The step's good units, and those that it has lost. Other evidence says that it has `made` so many.

        A finish with no count does not take it beyond the `most` that it can make.
        """
        apart = self._apart if self.runs else made
        sizes = dict(zip(self._lot_names(), self._sizes(step, step.required, apart), strict=True))
        room = max(0, most - self.counted)
        for run in self.runs:
            size: float = run.quantity or 0
            if run.lot:
                size, today = run.pieces or sizes.get(run.lot, 0), sizes.get(run.lot, math.inf)
                size = min(size, today) if step.required < step.whole or self._ordered is None else size
            share = share_of(run.name, run, size, step.yields)
            if share.state == "done" and not run.is_counted:
                if run.lot and step.supply is None:  # a first step has made its scrap again
                    share.good = size * step.yields
                if has_whole_pieces(self._ordered, step.yields):  # what one is rounded down by goes to the next
                    expected = share.good + self.carried
                    share.good = math.floor(expected + DUST)
                    self.carried = max(0, expected - share.good)
                share.good = min(share.good, room)
                room -= share.good
            is_full = share.state == "done" and share.good >= math.floor(size * step.yields + DUST)
            share.lost = max(share.scrap, size - share.good if is_full and step.yields < 1 else 0)
            self.shares.append(share)
        lost_apart = round(pieces_used(self._apart, step.yields, self._ordered) - self._apart, 9)
        return self._apart + sum(one.good for one in self.shares), lost_apart + sum(one.lost for one in self.shares)

    def _sizes(self, step: StepProgress, pieces: float, apart: float = 0) -> list[float]:
        rest = round(max(0, pieces - pieces_used(apart, step.yields, self._ordered)), 9)
        reported = [run.lot for run in self.runs]
        return lot_sizes(rest, step.whole, self._stage.lots, reported) if self._stage.lots > 1 else []

    def share_out(self, step: StepProgress) -> None:
        """Give the step its lots or loads, each with its part of what is left, and the state that they add up to."""
        is_closed = step.state == "done"
        if self._stage.lots > 1:
            step.lots = self._lots(step, is_closed)
        elif self._stage.is_in_loads:
            step.loads, step.is_in_loads = [one for one in self.shares if one.run and not one.run.lot], True
            for load in step.loads if step.supply is None else ():
                load.lost = load.lost if load.state == "done" and step.yields < 1 else 0
            hand_out(step.loads, step.left, is_closed)
        shares = [*step.lots, *step.loads]
        for share in shares:
            share.name, share.supply = step.name, None if step.supply is None else share.required
        if not is_closed and (self.runs or step.lots):
            step.state = _state_of_all(step, shares)

    def _lots(self, step: StepProgress, is_closed: bool) -> list[StepProgress]:
        reported = {one.run.lot: one for one in self.shares if one.run}
        sizes = self._sizes(step, step.required, self._apart if self.runs else step.good)
        lots = []
        for name, size, whole in zip(self._lot_names(), sizes, self._sizes(step, step.whole), strict=True):
            lot = reported.get(name) or StepProgress(lot_part(self._part, name), "waiting", yields=step.yields)
            lot.required, lot.whole = size, whole
            lot.left = 0 if is_closed else _rest_of(lot, self._ordered, is_first=step.supply is None)
            lots.append(lot)
        _fit_into(lots, step.left)
        if step.run and (free := next((one for one in lots if one.run is None), None)):  # it was reported unsplit
            free.run = step.run.model_copy(update={"lot": share_in(free.part)[1], "quantity_done": 0, "scrap": 0})
            free.state = state_of(free.run)
        at_hand = step.at_hand
        for lot in lots:
            if is_closed or (not lot.left and lot.state not in UNDER_WAY and not (step.waits and lot.run is None)):
                lot.state = "done"
            elif lot.is_rework:
                step.left += lot.required - lot.left
                lot.left = lot.required
            elif lot.state == "done" and lot.run:  # it has a rest, as after a pause
                lot.state, lot.run = "paused", lot.run.model_copy(update={"paused_at": lot.run.end, "end": None})
            lot.at_hand = min(lot.left, at_hand) if step.waits else lot.left
            at_hand -= lot.at_hand if lot.state in UNDER_WAY else 0
            lot.waits = step.waits and lot.at_hand < lot.left
        return lots


def _rest_of(lot: StepProgress, ordered: float | None, is_first: bool) -> float:
    """A first step makes its scrap again. A later one has only what it is given."""
    wanted = lot.required * lot.yields
    if lot.state == "done" and lot.yields < 1 and lot.good >= math.floor(wanted + DUST):
        return 0
    rest = pieces_needed(wanted - lot.good, lot.yields, ordered)
    rest = rest if is_first else min(rest, lot.required - lot.good - lot.lost)
    return round(rest, 9) if rest > DUST else 0


def _fit_into(lots: Sequence[StepProgress], left: float) -> None:
    """Make the lots' rests add up to the step's. Finished lots are cut first, and running ones last."""
    more = round(left - sum(lot.left for lot in lots), 6)
    if more > 0:
        next((lot for lot in reversed(lots) if lot.left), lots[-1]).left += more
    for lot in sorted(lots, key=lambda lot: (lot.state != "done", lot.state in UNDER_WAY)):
        taken = min(lot.left, max(0, -more))
        lot.left, more = round(lot.left - taken, 9) if lot.left - taken > 1e-6 else 0, more + taken


def _state_of_all(step: StepProgress, shares: Sequence[StepProgress]) -> StepState:
    states = {one.state for one in shares if one.run}
    if "running" in states:
        return "running"
    if "setting_up" in states:
        return "setting_up"
    if not (states or step.lots or step.is_in_loads) or not step.has_reports:
        return step.state
    return "done" if not step.left else "paused" if "paused" in states else "running"
