"""Gives times to an order of jobs, for `auto` and the paper's methods alike.

`encoding` turns the model into the integers of `arrays`, and `plan` is how a plan is held in such arrays. `job_times`
times one job from those before it, and holds every rule. `decoder` does so for a whole order. `operations` reads the
result back as a cost and as operations.
"""
