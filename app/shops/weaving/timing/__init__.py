"""From a week to times.

`backlog` lists what is left to weave, `pins` times the jobs that have a pinned start, and `operations` lays queues out
as runs and lots. These three are plain Python, as the API process uses them. For the searches, `arrays` holds the
backlog for compiled code, `decoder` prices one queue, and `plan` holds the priced queues of all looms.
"""
