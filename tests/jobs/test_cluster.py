import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import pytest

from slr_video.jobs.workers import pools as executors
from tests import clips

distributed = pytest.importorskip("distributed")


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cli, tmp_path):
    Path("in").mkdir()
    for seed in range(8):
        clips.write_video(f"in/{seed}.mp4", clips.frames(200, seed=seed))
    Path("in/bad.mp4").write_text("not a video")
    Path("elsewhere").mkdir()
    options = "--write", "masks,events,plate", "--json"

    with ExitStack() as stack:

        def dask(*arguments):
            local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            command = [sys.executable, "-m", "dask", *arguments, *local]
            command += ["--scheduler-file", str(tmp_path / "scheduler.json")]
            process = subprocess.Popen(command, cwd="elsewhere", stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", "0")
        workers = [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(scheduler_file="scheduler.json", timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        batch = clips.start("separate", "in", "--scheduler", address, "-o", "far", *options)
        stack.callback(batch.kill)
        clips.wait_for(lambda: len(list(Path("far").glob(".*.partial/masks"))) == 2)
        workers[0].kill()
        lines = [json.loads(line) for line in batch.communicate(timeout=120)[0].splitlines()]

    assert (batch.returncode, len(lines)) == (1, 9)
    assert [line["input"] for line in lines if line["status"] == "failed"] == ["in/bad.mp4"]
    assert cli("separate", "in", "-o", "near", "--jobs", "2", *options).status == 1
    far, near = (
        {name: data for name, data in clips.snapshot(Path(f)).items() if "report" not in name}
        for f in ("far", "near")
    )
    assert len(far) == 8 * 203
    assert far == near


@pytest.fixture(autouse=True)
def own_environment():
    """A local cluster sets variables for its workers in this process, and leaves them."""
    with mock.patch.dict(os.environ):
        yield


def local_cluster(workers):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **local)


def test_one_file_is_split_across_a_clusters_workers(cli):
    path = clips.write_video("long.mp4", clips.frames(600), options={"g": "50"})
    with local_cluster(2) as cluster, cluster.get_client() as client:
        assert (
            cli("separate", path, "-o", "far", "--scheduler", cluster.scheduler_address).status == 0
        )
        calls = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(calls.values()) >= 1
    assert cli("separate", path, "-o", "near").status == 0
    far, near = (clips.snapshot(Path(f, "long")) | {"report.json": None} for f in ("far", "near"))
    assert far == near


def test_a_cluster_with_no_workers_is_named_and_given_up(cli, clip, monkeypatch):
    monkeypatch.setattr(executors, "WORKER_SECONDS", 1)
    with local_cluster(0) as cluster:
        ran = cli("separate", clip, "--scheduler", cluster.scheduler_address)
    assert ran.status == 1
    assert "has no workers; waiting" in ran.err
    assert "no workers came" in ran.err


def test_no_logger_of_dasks_prints_a_traceback():
    program = """
import contextlib, logging, unittest.mock, distributed
from slr_video import SlrVideoError
from slr_video.jobs.workers.pools import cluster
distributed.Client = unittest.mock.Mock(side_effect=OSError)
with contextlib.suppress(SlrVideoError), cluster("nowhere", print):
    pass
for name in ("distributed.client", "tornado.application", "concurrent.futures"):
    logging.getLogger(name).error("a broken call")
"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, check=False)
    assert (ran.returncode, ran.stderr) == (0, b"")


def test_a_lost_scheduler_is_named():
    path = clips.write_video("long.mp4", list(clips.frames()) * 200, options={"g": "50"})
    with local_cluster(1) as cluster:
        process = clips.start("separate", path, "--scheduler", cluster.scheduler_address)
        clips.wait_for(lambda: list(Path("separated").glob(".*/.pieces/*/done.json")))
        cluster.sync(cluster.scheduler.close)
        err = process.communicate(timeout=90)[1]
    assert process.returncode == 1
    assert (b"scheduler was lost" in err, err.count(b"\n")) == (True, 1), err.decode()
    assert list(Path("separated").glob(".*/.pieces/*/done.json"))
