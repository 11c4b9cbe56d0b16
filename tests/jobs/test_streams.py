import contextlib
import functools
import http.server
import os
import signal
import subprocess
import threading
import weakref
from pathlib import Path

import pytest

from slr_video import InputError, separate
from slr_video.jobs.analysis.stats import RunStats
from slr_video.media.reading.conversion import ColourConverter
from slr_video.scene.background import windows
from tests import clips, scenes

FOLDER = Path("separated/stdin")


@pytest.fixture
def stream():
    return clips.write_video("live.ts", clips.frames(170, shown=lambda t: 20 <= t < 50 or t > 150))


def piping(stream):
    """The program, once it has written masks from a pipe that is still open."""
    process = clips.start(
        "separate", "-", "--write", "masks,events,foreground", stdin=subprocess.PIPE
    )
    process.stdin.write(stream.read_bytes())
    process.stdin.flush()
    clips.wait_for((FOLDER / "masks" / "000100.png").exists)
    return process


def fed(stream):
    """A named pipe that gives the stream's bytes."""

    def feed():
        with contextlib.suppress(BrokenPipeError):
            pipe.write_bytes(stream.read_bytes())

    os.mkfifo(pipe := Path("pipe").absolute())
    threading.Thread(target=feed, daemon=True).start()
    return pipe


def test_masks_and_events_come_before_the_pipe_closes(stream):
    process = piping(stream)
    assert scenes.f_measure(clips.read_png(FOLDER / "masks/000031.png"), clips.block_mask(30)) > 0.9
    assert (FOLDER / "events.csv").read_text().splitlines()[1].startswith("1,21,50,2.000,5.000")
    assert not (FOLDER / "report.json").exists()
    process.communicate(timeout=60)
    report = clips.report(FOLDER)
    assert (process.returncode, report["frames_read"], report["events"]) == (0, 170, 2)
    assert len(clips.decoded(FOLDER / "foreground.mp4")[0]) == 170


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_stream_closes_valid_files(stream, number):
    process = piping(stream)
    process.send_signal(number)
    assert process.wait(timeout=60) == 130
    process.communicate()
    report = clips.report(FOLDER)
    assert report["interrupted"]
    count = len(clips.decoded(FOLDER / "foreground.mp4")[0])
    assert count == report["frames_read"] == len(clips.masks(FOLDER)) >= 100


def test_a_killed_recording_plays_and_is_kept_until_overwritten(stream):
    process = piping(stream)
    process.kill()
    process.communicate()
    assert len(clips.decoded(FOLDER / "foreground.mp4")[0]) >= 80
    before, data = clips.snapshot(FOLDER), stream.read_bytes()
    assert Path(separate(stream.rename("stdin.ts"))["output"]).name != FOLDER.name
    assert clips.snapshot(FOLDER) == before
    again = clips.start("separate", "-", "--write", "plate", "--overwrite", stdin=subprocess.PIPE)
    again.communicate(data)
    assert set(clips.snapshot(FOLDER)) == {"background.png", "report.json"}


def test_a_window_is_separated_while_the_next_one_is_fitted(stream, monkeypatch):
    fitting, overlaps = threading.Event(), []

    def fit(samples, *arguments, real=windows.fit_models, **options):
        if samples[-1].position > 50:
            fitting.set()
        return real(samples, *arguments, **options)

    def add(outputs, window, separation, real=RunStats.add):
        if separation.frame.position == 1:
            overlaps.append(fitting.wait(20))
        return real(outputs, window, separation)

    monkeypatch.setattr(windows, "fit_models", fit)
    monkeypatch.setattr(RunStats, "add", add)
    report = separate(fed(stream), write="events", window=50)
    assert (overlaps, report["frames_read"], report["events"]) == ([True], 170, 2)


def test_a_stream_holds_one_window_of_frames_and_no_old_model(stream, monkeypatch):
    decoded, unwritten, models, alive = [], [], [], []

    def fit(*arguments, real=windows.fit_models, **options):
        alive.append(any(model() for model in models[:-2]))
        model, moving = real(*arguments, **options)
        models.append(weakref.ref(model))
        return model, moving

    def lazy(converter, frame, position, seconds, real=ColourConverter.lazy):
        decoded.append(position)
        return real(converter, frame, position, seconds)

    def add(outputs, window, separation, real=RunStats.add):
        unwritten.append(decoded[-1] - separation.frame.position + 1)
        return real(outputs, window, separation)

    monkeypatch.setattr(windows, "fit_models", fit)
    monkeypatch.setattr(ColourConverter, "lazy", lazy)
    monkeypatch.setattr(RunStats, "add", add)
    separate(fed(stream), write="foreground", window=30)
    assert alive == [False] * 6
    assert 30 <= max(unwritten) <= 33


@pytest.mark.parametrize(("write", "length"), [("events", 100), ("masks", 40), ("crops", 40)])
def test_only_a_stream_that_keeps_its_pictures_has_a_shorter_window(write, length, monkeypatch):
    stream = clips.write_video(
        "sd.ts", clips.frames(105, 640, 360), options={"preset": "ultrafast"}
    )
    monkeypatch.setattr(windows, "BUFFER_BYTES", 40 * 640 * 360 * 3)
    assert separate(fed(stream), write=write)["windows"][0]["last_frame"] == length


def test_a_moving_cameras_models_are_let_go_while_the_next_ones_are_fitted(monkeypatch):
    pan, models = scenes.shaken(scenes.film(60), [(t, 0) for t in range(60)]), []

    def fit(*arguments, real=windows.fit_models, **options):
        clips.wait_for(lambda: not any(model() for model in models), seconds=20)
        fitted = real(*arguments, **options)
        models.extend(map(weakref.ref, fitted))
        return fitted

    monkeypatch.setattr(windows, "fit_models", fit)
    pipe = fed(clips.write_video("pan.ts", pan.frames))
    report = separate(pipe, write="background,foreground", window=20, camera="moving")
    assert (report["frames_read"], len(models)) == (60, 6)


@pytest.mark.parametrize(("owner", "name"), [(windows, "fit_models"), (RunStats, "add")])
def test_a_failure_in_any_stage_is_raised_and_ends_the_others(stream, monkeypatch, owner, name):
    def fail(*_, **__):
        raise InputError("planted")

    monkeypatch.setattr(owner, name, fail)
    before = set(threading.enumerate())
    with pytest.raises(InputError, match="planted"):
        separate(fed(stream), write="masks", window=20)
    clips.wait_for(lambda: set(threading.enumerate()) <= before)


def test_a_pipe_with_no_video():
    process = clips.start("separate", "-", stdin=subprocess.PIPE)
    err = process.communicate(b"hello", timeout=60)[1]
    assert (process.returncode, err.count(b"\n"), list(Path("separated").iterdir())) == (1, 1, [])


def test_a_url_is_read_and_its_secrets_are_not_kept(stream, tmp_path):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://me:secret@127.0.0.1:{server.server_port}/live.ts?key=secret"
        report = separate(url, write="masks")
        server.shutdown()
    assert (report["status"], report["frames_read"]) == ("done", 170)
    assert "secret" not in str(report).replace(str(tmp_path), "")
