"""What the local searches work on: a plan as one list of all tasks, and the decoder that gives that list its times.

In plain Python, `backlog` numbers what is left of a model, `construction` makes a list of an earlier plan or a dispatch
rule's, `plan` holds and prices a timed one, `breeding` crosses two, and `placements` writes one out. `packed` gives a
model some loads that are known to fit.

For compiled code, `encoding` lays the backlog out in the records of `arrays`, with `changeover_tables`. `state` is one
thread's list, and `decoder` times what a move changes in it. The decoder has a module for each family of rules:
`changeovers`, `pools` for tools and crews, `feeds` for transfer lots, and `loads`.
"""
