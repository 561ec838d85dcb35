"""Batch ovens with soft due dates, as in burn-in testing.

`problem` and `schedule` are the documents, and `rules` is the checker. The methods are in `search`, `classic` and
`exact`; they build on `timing` and `bound`.
"""
