"""The time that frozen work takes from the crews."""

from plantsched.app.planning.roster import Roster, Slot
from plantsched.app.planning.schedule import Setup
from plantsched.app.shops.weaving import rules
from plantsched.app.shops.weaving.schedule import WeavingWeek


def frozen_setups(week: WeavingWeek) -> list[Setup]:
    """The setups that take a crew, of frozen runs that have not begun. The checker says where they are."""
    return [setup for setup in rules.audit(week, week.frozen).setups if setup.crew] if week.problem.crews else []


def frozen_roster(week: WeavingWeek) -> Roster:
    """A new roster that holds the setups of all frozen work."""
    roster = Roster(week)
    for setup in week.derived(frozen_setups):
        roster.book(setup.machine, Slot(*setup.span, setup.crew))
    return roster
