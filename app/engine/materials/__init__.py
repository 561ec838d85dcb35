"""Material in a replan: what begun work has drawn, and whether assumed work can have had its share.

`draws` says what has been drawn since the previous plan, and `receipt_dates` when that plan's deliveries have come.
`assumed_starts` holds the two against each other, `stale_stocks` finds the stocks that do not show the draws,
and `drawn` gives the new plan the outcome.
"""
