"""What daily replanning achieves on a floor whose runs are never as long as planned, and how much it disturbs it.

`plants` draws the orders, their real run times and the breakdowns. `floor` works through a plan at those times, and
`days` replans each morning from its reports. All of it runs in this process, on budgets of evaluations, so it repeats.
"""
