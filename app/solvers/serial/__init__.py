"""The serial search: annealing on a list of tasks, which a decoder with resource profiles turns into a plan.

It is for models with operators, scarce material or absences (`scope`). Under those rules a change reaches almost all
later work, so the general search's delta evaluation would gain little, while the gaps that this decoder fills matter.

It shares the general search's backlog, its tables of changeovers and its pricing. `encoding` adds the records of
`arrays`. The `decoder` puts each task into the best of its `slots`, with a module for each family of rules: `people`
and `staffing`, `changeovers`, `tools`, `stocks` and `given_loads`. `metropolis` tries `moves` on the list, `chain`
drives that, and `search` has the stages. `construction` makes lists to start from, and `placements` writes a plan out.
"""
