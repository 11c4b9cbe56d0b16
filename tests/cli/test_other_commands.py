from pathlib import Path

import cv2
import numpy as np
import pytest
import scipy.io

from scripts.draw_demo import grain
from scripts.problems import problem, snr
from tests import clips

L, Y = problem(60, 2, 0.05, seed=0)


@pytest.mark.parametrize(("method", "least"), [("slr-imat", 280), ("ialm", 90)])
def test_decompose_npy(cli, method, least):
    np.save("m.npy", Y)
    ran = cli("decompose", "m.npy", "--method", method, "--json")
    assert (ran.status, ran.lines[0]["rank"], ran.lines[0]["converged"]) == (0, 2, True)
    low_rank, sparse = (np.load(f"decomposed/m/{name}.npy") for name in ("low_rank", "sparse"))
    assert min(snr(L, low_rank), snr(Y, low_rank + sparse)) > least
    assert "--overwrite" in cli("decompose", "m.npy").err


def test_decompose_mat(cli):
    scipy.io.savemat("one.mat", {"Y": Y, "n": 60, "note": "text"})
    scipy.io.savemat("two.mat", {"Y": Y, "other": L})
    assert cli("decompose", "one.mat").status == 0
    assert snr(L, scipy.io.loadmat("decomposed/one/low_rank.mat")["low_rank"]) > 280
    assert "several matrices (Y, other)" in cli("decompose", "two.mat").err
    assert "no numeric variable 'Z'" in cli("decompose", "two.mat", "--variable", "Z").err
    assert cli("decompose", "two.mat", "--variable", "Y", "--format", "npy").status == 0
    assert snr(L, np.load("decomposed/two/low_rank.npy")) > 280


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def huge(path):
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (300_000, 300_000)}
        np.lib.format.write_array_header_1_0(file, header)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: np.save(path, np.array([[Trap()]])), "never unpickled"),
        (lambda path: np.save(path, [[np.nan]]), "NaN"),
        (lambda path: np.save(path, [[1j]]), "complex"),
        (lambda path: np.save(path, np.zeros((2, 2, 2, 2))), "2-D"),
        (lambda path: path.write_text("1,2\n3,4"), "not a .npy or .mat"),
        (lambda path: path.write_bytes(b"\x93NUMPY\x01\x00\x09\x00{{{{"), "damaged"),
        (lambda path: path.write_bytes(b"MATLAB 7.3 MAT-file"), "-v7"),
        (lambda path: path.write_bytes(b"MATLAB 5.0" + bytes(200)), "damaged"),
        (lambda path: None, "no such file"),
        (huge, "GiB"),
    ],
)
def test_decompose_bad_files(cli, make, cause):
    make(Path("m.npy"))
    ran = cli("decompose", "m.npy")
    assert (ran.status, ran.err.count("\n")) == (1, 1)
    assert cause in ran.err
    assert not [*Path().glob("unpickled"), *Path().glob("decomposed/*")]


def test_decompose_warns_when_it_finds_no_split(cli):
    np.save("noise.npy", np.random.default_rng(0).standard_normal((50, 50)))
    assert "no clear split" in cli("decompose", "noise.npy").err


@pytest.mark.parametrize("method", ["slr-imat", "ialm"])
def test_deshadow(cli, method):
    rng = np.random.default_rng(0)
    y, x = np.mgrid[-1:1:64j, -1:1:56j]
    albedo = 120 + 20 * grain(rng, x.shape, 2)[..., 0]
    truth = np.array([albedo * (1 + a * x + b * y) for a, b in rng.uniform(-0.3, 0.3, (40, 2))])
    photos = truth.copy()
    for photo in photos:
        cv2.circle(photo, rng.integers(0, 56, 2).tolist(), 6, 15, -1)
        cv2.circle(photo, rng.integers(0, 56, 2).tolist(), 3, 255, -1)
    folder = clips.write_stills("face", photos.round().astype(np.uint8), "{:02d}.pgm")
    cv2.imwrite("face/00-stray.pgm", np.zeros((48, 64), np.uint8))
    ran = cli("deshadow", folder, "--method", method)
    assert ran.status == 0
    assert "00-stray.pgm is left out" in ran.err
    clean, removed = (
        np.array([clips.read_png(p) for p in sorted(Path("deshadowed/face", part).iterdir())])
        for part in ("clean", "removed")
    )
    assert np.abs(clean - truth)[photos != truth].mean() < 5
    assert np.abs(removed - np.abs(photos - truth)).mean() < 1
    assert clips.read_png("deshadowed/face/sheet.png").std() > 0


@pytest.fixture
def labelled():
    """Three frames: the first all wrong, the others with 3 found, 1 missed and 2 false."""
    truth = np.uint8([[255, 255, 255, 255, 0, 50, 85, 170]] * 8)
    found = np.uint8([[1, 1, 1, 0, 1, 1, 1, 1]] * 8) * 255
    clips.write_stills("clip/groundtruth", [truth] * 3, "gt{:06d}.png")
    clips.write_stills("result/masks", [found * 0, found, found, found], "{:06d}.png")


@pytest.mark.parametrize("text", [b"2 3", b"\xef\xbb\xbf2 3\r\n", "2\t3\n".encode("utf-16")])
def test_evaluate_follows_the_temporal_range(cli, labelled, text):
    assert cli("evaluate", "result", "clip", "--json").lines[0]["recall"] == 0.5
    Path("clip/temporalROI.txt").write_bytes(text)
    line = cli("evaluate", "result/masks", "clip/groundtruth", "--json").lines[0]
    assert [line[key] for key in ("frames", "precision", "recall")] == [2, 0.6, 0.75]
    assert "0.6667" in cli("evaluate", "result", "clip").out


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda: Path("result/masks/000002.png").unlink(), "no mask for 1 of the 3"),
        (lambda: cv2.imwrite("result/masks/000002.png", np.zeros((9, 9), np.uint8)), "9 x 9"),
        (lambda: Path("result/masks/000002.png").write_text("x"), "not a readable"),
        (lambda: Path("clip/temporalROI.txt").write_text("7 9"), "no labelled frame"),
        (lambda: Path("clip/temporalROI.txt").write_text("all"), "two numbers"),
        (lambda: cv2.imwrite("clip/groundtruth/gt000001.png", next(clips.frames())), "not a truth"),
    ],
)
def test_evaluate_says_when_the_two_do_not_line_up(cli, labelled, spoil, cause):
    spoil()
    ran = cli("evaluate", "result", "clip")
    assert (ran.status, ran.out, ran.err.count("\n")) == (1, "", 1)
    assert cause in ran.err
