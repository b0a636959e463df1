import asyncio
import os
import time
from functools import partial

import stoichc
from stoichc.explore.worker import Failure, Worker


def test_a_worker_outlives_errors_crashes_and_endless_jobs():
    async def work():
        worker, answers = Worker(in_background=False), asyncio.Queue()

        async def done(job):
            worker.submit(job, answers.put_nowait)
            return await asyncio.wait_for(answers.get(), 120)

        assert "no file or bundled spec" in (await done(partial(stoichc.load, "nothing"))).message
        assert isinstance(await done(partial(os._exit, 1)), Failure)
        worker.submit(partial(time.sleep, 3600), answers.put_nowait)
        await asyncio.sleep(0.1)
        worker.submit(partial(abs, -1), answers.put_nowait)
        assert await done(partial(abs, -2)) == 2 and answers.empty()
        await worker.close()

    asyncio.run(work())
