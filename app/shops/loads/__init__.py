"""What the kinds oven and furnace share: jobs go in and come out together, as a load.

`shop` is the base of both, `problem` and `schedule` have their common fields, and `to_model` compiles those.
`describing` has what a schedule says of any load.
"""
