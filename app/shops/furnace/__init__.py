"""Heat-treatment furnaces: castings of one family are packed into loads, in three dimensions.

`problem` and `schedule` are the documents, `faults` refuses pins that cannot hold, and `rules` is the checker, which
sees a load as a `stack` of boxes, as `drawing` does. `measures` makes sizes exact. The methods are in `search`,
`classic` and `exact`; they build on `timing`, `packing` and `bound`.
"""
