import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from plantsched.app.api.heavy_reads import HeavyReads
from plantsched.app.solves.refusals import Refusal


def in_a_loop(scenario):
    """In a thread of its own, since a browser test may have left a loop running in this one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, scenario()).result()


def test_one_plants_reads_take_turns_and_leave_a_place_for_another_plant():
    heavy, may_end, begun = HeavyReads(2), threading.Event(), []

    def slow():
        begun.append("large")
        return may_end.wait(30)

    async def scenario():
        large = [asyncio.create_task(heavy.run("large", slow)) for _ in range(5)]
        while not begun:
            await asyncio.sleep(0.01)
        seen = await heavy.run("small", begun.copy)
        may_end.set()
        return seen, await asyncio.gather(*large)

    assert in_a_loop(scenario) == (["large"], [True] * 5)


def test_a_read_that_finds_no_place_is_refused_and_a_failed_one_frees_its_place():
    heavy, may_end = HeavyReads(1, longest_wait_seconds=0.05), threading.Event()

    async def scenario():
        failing = asyncio.create_task(heavy.run("a", lambda: may_end.wait(30) / 0))
        await asyncio.sleep(0)
        with pytest.raises(Refusal, match="PLANTSCHED_MAX_HEAVY_READS"):
            await heavy.run("b", list)
        may_end.set()
        with pytest.raises(ZeroDivisionError):
            await failing
        return await heavy.run("b", list)

    assert in_a_loop(scenario) == []
