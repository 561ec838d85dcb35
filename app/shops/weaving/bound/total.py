"""Reports a run's lower bound: the frozen work, plus the least setups, plus the relaxation of the rest."""

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.shops.weaving.bound.relaxation import Relaxation
from plantsched.app.shops.weaving.bound.setups import least_setups
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.decoder import OVERRUN
from plantsched.app.shops.weaving.timing.plan import LoomPlan, WeavingRun, frozen_cost

# The relaxation takes all time after its last period to be free, so its periods reach well beyond a good plan.
_MOST_REACH = 3  # times the plan's end, to take in later due dates; further makes each period coarser
_MARGIN = 9 / 8  # times that


class LowerBound:
    """Reports a quick bound at once, and a better one when it is tightened."""

    def __init__(self, week: WeavingWeek, run: WeavingRun) -> None:
        self._run, self._backlog, self._frozen = run, week.derived(Backlog), week.derived(frozen_cost)
        self._setups, self.relaxation = least_setups(self._backlog), Relaxation(self._backlog)
        self.report(self._setups + self.relaxation.value)

    def tighten(self, plan: LoomPlan) -> None:
        """Solve the relaxation and report its bound. The better the plan that it aims at, the sooner it settles."""
        if not self._run.proved:
            self.solve_relaxation(plan, with_setups=True)
            self.report(self._setups + self.relaxation.value)

    def solve_relaxation(self, plan: LoomPlan, with_setups: bool) -> None:
        """`with_setups` has each piece take up its share of the setups' time too."""
        if (cost := float(plan.costs.sum())) < OVERRUN:
            queues = zip(plan.queues, plan.lengths, strict=True)
            last_end = max(int(queue["ends"][:length].max(initial=1)) for queue, length in queues)
            last_due = max(order.due or 0 for order in self._backlog.orders)
            until = min(int(max(last_end, min(last_due, _MOST_REACH * last_end)) * _MARGIN), HORIZON)
            self.relaxation.tighten(self._run, cost - self._setups, until, with_setups)

    def report(self, seconds: float) -> None:
        """Tell the run that the work which is not frozen costs at least this much."""
        self._run.raise_bound(self._frozen + seconds / HOUR)
