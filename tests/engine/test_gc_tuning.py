import gc
import weakref

from plantsched.app import gc_tuning


class Cycle:
    def __init__(self):
        self.itself = self


def test_what_outlives_one_task_is_still_freed_after_a_later_one():
    gc_tuning.collect_between_tasks()
    frozen, cycle = gc.get_freeze_count(), Cycle()
    watched = weakref.ref(cycle)
    gc_tuning.collect_between_tasks()
    del cycle
    gc_tuning.collect_between_tasks()

    assert watched() is None
    assert 0 < gc.get_freeze_count() <= frozen
