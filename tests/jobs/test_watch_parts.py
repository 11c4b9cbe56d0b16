"""The parts of `watch` whose faults are too rare, or too slow, to meet with a real camera."""

import errno
import time
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import av
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slr_video.jobs.results import journal
from slr_video.jobs.results.appending import append_once
from slr_video.jobs.watch import archive
from slr_video.jobs.watch.pacing import Pacer
from slr_video.media.reading.connection import Arrival
from slr_video.media.reading.feed import Feed
from slr_video.options.watch import Keep, parse_keep
from tests import clips


@given(st.integers(0, 14), st.integers(0, 3))
def test_a_line_that_was_cut_anywhere_is_completed_once(written, zeros):
    path, whole = Path("table.csv"), b"head\n1,first\n2,second,more\n"
    path.write_bytes(whole[: 13 + written] + b"\0" * zeros * (written < 14))
    append_once(path, "2,second,more\n", "head\n")
    assert path.read_bytes() == whole


def test_a_last_line_of_the_users_own_is_kept():
    Path("table.csv").write_text("head\nmy note")
    append_once(Path("table.csv"), "1,first\n")
    assert Path("table.csv").read_text() == "head\nmy note\n1,first\n"


def test_an_event_that_found_the_disk_full_gets_its_row_once_there_is_room(monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    told, folder = [], Path("porch")
    archive.prepare(folder)
    store = archive.Archive(folder, lambda type, **fields: told.append((type, fields.get("error"))))
    record = dict.fromkeys(archive.COLUMNS, 0) | {"event": 1, "start_time": "2026-01-02T03:15:00"}
    record |= {"zones": [], "labels": [], "tracks": []}
    with monkeypatch.context() as patch:
        patch.setattr(archive, "append_once", full)
        store.finish(record)
        clips.wait_for(lambda: ("end", None) in told)
    assert told[0] == ("error", "cannot write to porch: no space left on device")
    store.close()
    assert [row["event"] for row in clips.table({"output": folder})] == ["1"]
    assert len(list(journal.read(*journal.days(folder)))) == 1


def test_keep_takes_ages_and_sizes():
    assert parse_keep("7d, 1.5 GB") == Keep(7 * 86400, 1.5e9)


@pytest.mark.parametrize(("decoding", "analysis"), [(0.01, 0.2), (0.1, 0.1)])
def test_a_slow_machine_never_falls_far_behind_and_says_so(monkeypatch, decoding, analysis):
    now, told, lags = [0.0], [], []
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    pacer = Pacer(0.3, lambda type, **fields: told.append(fields["analysed_share"]))
    for frame in range(15 * 500):
        now[0] = max(now[0], frame / 15)
        lags.append(lag := now[0] - frame / 15)
        if pacer.decodes(lag, frame / 15, is_key=frame % 30 == 0):
            now[0] += decoding + analysis * pacer.analyses(lag, frame / 15)
    assert max(lags) < 2.5
    assert len(told) == 1
    assert 0.1 < told[0] < 0.7


class Camera(list):
    """A connection whose packets have these timestamps and times of arrival."""

    untimed = finite = False
    format = SimpleNamespace(rate=Fraction(10))

    def __init__(self, times):
        self.began = time.monotonic() - times[-1][1]
        self.stream = SimpleNamespace(guessed_rate=10, average_rate=10)
        self.stream.codec_context = SimpleNamespace()
        for stamp, arrived in times:
            packet = av.Packet(1)
            fields = {"pts": round(1000 * stamp), "dts": None, "time_base": Fraction(1, 1000)}
            members = {"stream": self.stream, "is_keyframe": True, **fields}
            members["__bytes__"] = lambda _, packet=packet: bytes(packet)
            self.append(Arrival(type("Packet", (), members)(), arrived))


@pytest.mark.parametrize("leap", [-3600, 3600])
def test_a_camera_whose_clock_is_set_goes_on_evenly(leap):
    feed = Feed(Camera([(i / 10 + leap * (i > 20), i / 10) for i in range(50)]))
    assert [stamped.shown for stamped in feed] == pytest.approx(
        [i / 10 for i in range(50)], abs=0.002
    )


@pytest.mark.parametrize("rate", [0.999, 1.001])
def test_a_camera_whose_clock_drifts_keeps_the_right_time(rate):
    now = time.time()
    feed = Feed(Camera([(i * rate, i) for i in range(20_000)]))
    *_, last = feed
    assert feed.time_of(last.shown).timestamp() == pytest.approx(now, abs=0.5)
