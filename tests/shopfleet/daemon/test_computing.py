import asyncio
import os
import time
from functools import partial

from structlog.testing import capture_logs

from controller.commands import Compute
from controller.events import Computed
from shopfleet.daemon.computing import Computing
from tests.support.waiting import until


async def results_of(*commands):
    results = []
    computing = Computing(results.append)
    try:
        for command in commands:
            computing.start(command)
        await until(lambda: len(results) == len(commands))
    finally:
        await computing.close()
    return results


async def test_tasks_run_in_another_process_and_come_back_in_order_as_plain_json():
    tasks = (partial(time.sleep, 0.05), os.getpid, partial(divmod, 7, 2), lambda: "cannot be pickled")
    slept, process, pair, local = (
        done.result for done in await results_of(*(Compute("k", t) for t in tasks))
    )
    assert (slept, pair, local) == (None, [3, 1], "cannot be pickled")
    assert process not in (None, os.getpid())


async def test_a_task_that_fails_or_dies_gives_none_and_the_next_still_runs():
    tasks = (partial(divmod, 1, 0), partial(os._exit, 3), partial(abs, -4))
    with capture_logs() as logs:
        assert await results_of(*(Compute("k", task) for task in tasks)) == [
            Computed("k", result) for result in (None, None, 4)
        ]
    assert "ZeroDivisionError" in logs[0]["exception"]
    assert "its process ended" in logs[1]["exception"]


async def test_a_long_task_holds_up_neither_a_short_one_nor_the_stop():
    results = []
    computing = Computing(results.append)
    computing.start(Compute("long", partial(time.sleep, 600)))
    computing.start(Compute("short", partial(abs, -1)))
    await until(lambda: results)
    await asyncio.wait_for(computing.close(), 30)
    assert results == [Computed("short", 1)]
