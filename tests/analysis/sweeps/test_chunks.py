import os
import signal
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import stoichc
from stoichc.analysis.sweeps import checkpoint, executors

VARY = {"S": np.linspace(1, 30, 40)[:, None], "L": np.linspace(50, 1000, 25)}
AXES = {"S": np.linspace(1, 30, 70), "L": np.linspace(50, 1000, 9)}
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "threads_per_worker": 1,
    "silence_logs": 50,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},  # With no dashboard, it still wants a port.
}


@pytest.fixture(scope="module")
def model():
    return stoichc.load("hall2004_quota")


@pytest.fixture
def empty_cluster(monkeypatch):
    """Its workers, once it has any, are threads of this process."""
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "_POLL_SECONDS", 0.05)
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp://", **LOOPBACK) as running:
        yield running


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, **LOOPBACK) as running, distributed.Client(running) as client:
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


def test_a_result_that_dask_mislays_is_asked_for_again(model):
    class Forgetful(ThreadPoolExecutor):
        status, mislaid = "running", False

        def get_executor(self, **_):
            return self

        def nthreads(self, **_):
            return {"worker": 1}

        def submit(self, *task):
            was_first, self.mislaid = not self.mislaid, True
            return super().submit(lambda: "host".with_traceback) if was_first else super().submit(*task)

    with Forgetful(1) as client:
        assert np.array_equal(model.sweep({"S": [1, 2]}, 10, executor=client).y, model.sweep({"S": [1, 2]}, 10).y)


def test_the_scheduler_option(cli, cluster):
    for command in (["sweep", "--vary", "S=1:30:70"], ["map", "--vary", "S=1:30:20", "--vary", "L=50:900:4"]):
        local = cli(*command, "hall2004_quota", "--json")
        assert cli(*command, "hall2004_quota", "--json", "--scheduler", cluster.scheduler.address)[:2] == local[:2]


def test_a_cluster_with_no_workers_says_so_and_waits(model, empty_cluster):
    said = []

    def add_a_worker(message, *_):
        said.append(str(message))
        empty_cluster.scale(1)

    with empty_cluster.get_client() as client, warnings.catch_warnings(action="always", category=stoichc.StoichWarning):
        warnings.showwarning = add_a_worker
        swept = model.sweep({"S": [1, 2]}, 10, executor=client)
    assert sum("no workers" in text for text in said) == 1
    assert np.array_equal(swept.y, model.sweep({"S": [1, 2]}, 10).y)


def test_a_lost_scheduler_is_named_and_the_job_resumes(cli, empty_cluster, monkeypatch, caplog):
    command = ["sweep", "hall2004_quota", "--vary", "S=1:30:70", "--until", "10", "--json"]
    whole = cli(*command, "--checkpoint", "kept")
    min(Path("kept").glob("*.npz")).unlink()
    monkeypatch.setattr(executors, "announce", lambda notices: empty_cluster.close())
    status, out, said = cli(*command, "--checkpoint", "kept", "--scheduler", empty_cluster.scheduler_address)
    assert (status, out) == (1, "") and " ".join(said.split()) == (
        "error: the connection to the Dask scheduler was lost. 2 of 3 chunks had finished, "
        "and the checkpoint kept has them: run the same job again to resume"
    )
    assert not [record for record in caplog.records if record.name == "distributed.client"]
    assert cli(*command, "--checkpoint", "kept") == whole


def test_a_worker_with_another_release_is_refused(model, cluster, monkeypatch, tmp_path):
    monkeypatch.setattr(executors, "VERSION", "9.9")
    with ProcessPoolExecutor(1, get_context("spawn")) as processes:
        for executor in (cluster, processes):
            with pytest.raises(stoichc.ComputationError, match=f"has stoichc {stoichc.__version__}, and this is 9.9"):
                model.sweep({"S": [1, 2]}, 10, executor=executor, checkpoint=tmp_path)
    assert not list(tmp_path.glob("*.npz"))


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
    with pytest.warns(stoichc.StoichWarning, match="chunks from stoichc 1.0.0"):
        swept = model.sweep({"a": [1, 2]}, 1, checkpoint=Path(__file__).parents[2] / "data" / "checkpoint1")
    assert swept.y.tolist() == [[7], [8]]


@pytest.mark.parametrize(("analysis", "grid"), [("sweep", {"S": [1, 2]}), ("outcome_map", {"S": [1, 2], "L": [9, 90]})])
def test_another_releases_chunks_are_used_with_a_notice(model, tmp_path, monkeypatch, analysis, grid):
    with monkeypatch.context() as earlier:
        earlier.setattr(checkpoint, "VERSION", "0.9")
        then = getattr(model, analysis)(grid, checkpoint=tmp_path).to_dict()
    with pytest.warns(stoichc.StoichWarning, match="chunks from stoichc 0.9") as warned:
        now = getattr(model, analysis)(grid, checkpoint=tmp_path).to_dict()
    assert now == then | {"notices": [str(warning.message) for warning in warned]} and len(warned) == 1


def test_a_checkpoint_of_a_later_format_says_so(model, tmp_path):
    (tmp_path / "checkpoint.json").write_text('{"format": 2}')
    with pytest.raises(stoichc.InputError, match="a later release"):
        model.sweep({"S": [1, 2]}, 10, checkpoint=tmp_path)
