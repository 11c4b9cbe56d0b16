import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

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
    assert len(far) == 8 * 202
    assert far == near
