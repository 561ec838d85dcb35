"""The solver `lines`: orders of one task, on parallel machines whose changeovers go by labels.

It calls a task a job, its tools dies and its second machine a co-extruder. `timing` gives times to an order of jobs,
`search` improves that order, and `bound` has the lower bounds. `timing.job_times.line_seconds` is the model's
`LabelRule` for kernels.
"""
