import json
from dataclasses import dataclass
from pathlib import Path

import cv2
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from slr_video.cli.main import run
from tests import clips

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# The tests' arrays are small, and extra threads only slow them down.
cv2.setNumThreads(1)
threadpool_limits(1)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def shared_data():
    """Public evaluation data, which is not part of the project."""
    path = Path(__file__).parents[2] / "shared" / "data"
    if not path.is_dir():
        pytest.skip("no evaluation data beside the checkout")
    return path


@pytest.fixture
def clip():
    return clips.write_video("clip.mp4")


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process."""

    def call(*arguments):
        status = run(list(map(str, arguments)))
        return Ran(status, *capsys.readouterr())

    return call
