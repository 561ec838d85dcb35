"""From a week to times.

`backlog` lists what is left to weave, `runs` times one subjob, and `pins` the jobs that have a pinned start.
`operations` lays whole queues out, around the crews' `bookings`, and `justifying` moves what need not be early. These
are plain Python, as the API process uses them. For the searches, `arrays` and `crew_arrays` hold the backlog for
compiled code, `decoder` prices one queue, `dispatching` all of them under the crews, and `plan` holds the priced
queues.
"""
