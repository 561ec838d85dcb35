"""Relax-and-fix by annealing: a plan is made firm from its start to its end, while what lies ahead stays loose.

Under the true timing, a change early in a plan upsets how all later jobs fit around dies, co-extruders and crews, so
annealing locks into the first fit that it finds. Here each job has a *firmness* from 0 to 1, and a line or crew loses
only that share of the time that it waits for the job. Loose lines are then independent, though each still has only its
own hours, and the costs are smooth. A frontier moves through the plan, behind which the firmness is 1.

`arrays` puts the week on a clock that skips closed time, `timing` is the relaxed timing, `chain` is the Markov chain,
and `sweep` moves the frontier. The times here only guide the search: every plan is timed again by the decoder.
"""
