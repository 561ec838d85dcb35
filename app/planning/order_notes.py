"""The keys of an order's `meta` under which an import keeps notes of its own."""

from plantsched.app.planning.actuals import SENT_OUT

HELD_BY = "held by step"  # its hold is these steps', and ends with theirs
HELD_ITSELF = "held itself"  # it has a hold of its own beside theirs
RATIOS = "step pieces for each"  # by step: the pieces that it makes for each of the order's
ON_CARDS = "step quantity on cards"  # by step: what its job cards add up to, unless one card is for the whole order
NOTES = (HELD_BY, HELD_ITSELF, RATIOS, ON_CARDS, SENT_OUT)
