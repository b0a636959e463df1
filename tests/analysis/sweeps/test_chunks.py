import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import stoichc

VARY = {"S": np.linspace(1, 30, 40)[:, None], "L": np.linspace(50, 1000, 25)}
AXES = {"S": np.linspace(1, 30, 70), "L": np.linspace(50, 1000, 9)}


@pytest.fixture(scope="module")
def model():
    return stoichc.load("hall2004_quota")


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, **options) as running, distributed.Client(running) as client:
        yield client


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(model, cluster):
    victim, killed = next(iter(cluster.run(os.getpid).values())), []

    def kill_once(done, total):
        if not killed:
            killed.append(done)
            os.kill(victim, signal.SIGKILL)

    options = {"until": 30000, "window": 100}
    remote = model.sweep(VARY, executor=cluster, progress=kill_once, **options)
    assert killed[0] < 1000 and remote.to_dict() == model.sweep(VARY, **options).to_dict()
    assert model.outcome_map(AXES, executor=cluster).to_dict() == model.outcome_map(AXES).to_dict()


def test_the_scheduler_option(cli, cluster):
    for command in (["sweep", "--vary", "S=1:30:70"], ["map", "--vary", "S=1:30:20", "--vary", "L=50:900:4"]):
        local = cli(*command, "hall2004_quota", "--json")
        assert cli(*command, "hall2004_quota", "--json", "--scheduler", cluster.scheduler.address)[:2] == local[:2]


def test_any_executor_will_do(model):
    with ProcessPoolExecutor(2, get_context("spawn")) as processes, ThreadPoolExecutor(2) as threads:
        for executor in (processes, threads):
            assert np.array_equal(model.sweep(VARY, 100, executor=executor).y, model.sweep(VARY, 100).y)
    with pytest.raises(stoichc.InputError, match="executor"):
        model.sweep(VARY, executor="tcp://somewhere")


@pytest.mark.parametrize(("analysis", "grid"), [("sweep", VARY), ("outcome_map", AXES)])
def test_a_killed_job_resumes(model, tmp_path, analysis, grid):
    def die_midway(done, total):
        if len(list(tmp_path.glob("*.npz"))) >= 3:
            raise KeyboardInterrupt

    work = getattr(model, analysis)
    with pytest.raises(KeyboardInterrupt):
        work(grid, threads=1, checkpoint=tmp_path, progress=die_midway)
    damaged, *kept = sorted(tmp_path.glob("*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:100])
    written = [path.stat().st_ino for path in kept]
    assert work(grid, threads=2, checkpoint=tmp_path).to_dict() == work(grid).to_dict()
    assert [path.stat().st_ino for path in kept] == written


def test_a_checkpoint_of_another_job_is_refused(model, tmp_path):
    model.sweep({"S": [1, 2]}, 10, checkpoint=tmp_path)
    for other in (
        lambda: model.sweep({"S": [1, 3]}, 10, checkpoint=tmp_path),
        lambda: model.sweep({"L": [1, 2]}, 10, checkpoint=tmp_path),
        lambda: model.sweep({"S": [1, 2]}, 11, checkpoint=tmp_path),
        lambda: model.with_params(u=2).sweep({"S": [1, 2]}, 10, checkpoint=tmp_path),
        lambda: stoichc.load("hall2004_base").sweep({"S": [1, 2]}, 10, checkpoint=tmp_path),
        lambda: model.outcome_map(AXES, checkpoint=tmp_path),
    ):
        with pytest.raises(stoichc.InputError, match="another model, grid or setting"):
            other()


def test_a_checkpoint_of_format_1_still_opens():
    # Its chunk was given a value that no run would give, which shows that it is read and not computed again.
    model = stoichc.loads("param a = 1\nstate x = 0\nd/dt x = a")
    assert model.sweep({"a": [1, 2]}, 1, checkpoint=Path(__file__).parents[2] / "data" / "checkpoint1").y.tolist() == [
        [7],
        [8],
    ]
