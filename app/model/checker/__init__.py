"""The checker on the model, one function a rule. It shares no code with any search.

`auditing` runs the rules and prices the plan. `tasks` has those on each task alone, with `transfer_lots`, `loads` those
on a load, `machines` those on the order of work on a machine, with `changeovers`, and `tools` and `crews` those on what
a task demands. `planning.rules` holds every kind's operations to their releases, calendars and dates.
"""
