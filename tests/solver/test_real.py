"""Noise as real data has it, missing entries, and problems with no answer."""

import cv2
import numpy as np
import pytest

from scripts.problems import problem, snr
from slr_video import InputError, decompose
from slr_video.solver.imat import slr_imat
from slr_video.solver.settings import SolverSettings


def footage(noise):
    """A scene of rank 2 as a 3000 x 80 matrix, with outliers."""
    rng = np.random.default_rng(0)
    L = np.outer(rng.uniform(60, 200, 3000), np.ones(80))
    L += np.outer(rng.normal(0, 20, 3000), np.sin(np.arange(80) / 9))
    return L, noise(L, rng) + (rng.random(L.shape) < 0.05) * rng.choice([-90, 90], L.shape)


def correlated(L, rng):
    return L + 5 * cv2.GaussianBlur(rng.normal(size=L.shape), (0, 0), 1.2)


def uneven(L, rng):
    return L + rng.normal(size=L.shape) * rng.uniform(0.3, 3, 80) * rng.uniform(0.5, 1.5, (3000, 1))


def quantised(L, rng):
    """A codec repeats a picture's errors until its next key frame."""
    return (L + rng.normal(0, 1.5, (3000, 16)).repeat(5, axis=1)).round()


@pytest.mark.parametrize("noise", [correlated, uneven, quantised])
def test_real_noise_adds_no_rank(noise):
    L, Y = footage(noise)
    found = decompose(Y)
    assert (found.rank, found.converged) == (2, True)
    assert np.count_nonzero(found.sparse) < 0.15 * Y.size
    assert snr(L, found.low_rank) > 40


@pytest.mark.parametrize(("rank", "share"), [(100, 0.5), (70, 0.45)])
def test_a_hopeless_problem_ends_soon(rank, share):
    found = decompose(problem(200, rank, share, 0)[1])
    assert not found.converged
    assert found.iterations < 400


def test_a_scene_that_is_mostly_hidden_is_given_the_steps_it_needs():
    """The noise that the caller leaves out holds the misfit still, while L is filled in slowly."""
    rng = np.random.default_rng(0)
    L = np.outer(rng.uniform(60, 200, 300), np.ones(60))
    hidden = np.zeros(L.shape, bool)
    hidden[:60, :54] = True
    found = slr_imat(
        np.where(hidden, 255, L + rng.normal(0, 5, L.shape)),
        SolverSettings(tolerance=1e-3),
        rule=lambda residual, threshold: hidden,
        start=L + 40 * hidden,
        smallest=10 * L.size**0.5,
    )
    assert found.converged
    assert np.abs(found.low_rank - L)[hidden].mean() < 5


def test_half_missing_and_a_tenth_corrupt():
    L, Y = problem(500, 25, 0.1, 0)
    observed = np.random.default_rng(1).random(Y.shape) < 0.5
    found = decompose(np.where(observed, Y, np.nan), observed=observed)
    assert (found.rank, found.converged, found.warnings) == (25, True, ())
    assert snr(L, found.low_rank) > 280
    assert np.array_equal(found.sparse != 0, observed & (Y != L))


def test_the_baseline_takes_missing_entries_too():
    L, Y = problem(100, 2, 0.02, 0)
    observed = np.random.default_rng(1).random(Y.shape) < 0.85
    found = decompose(Y + ~observed, observed=observed, method="ialm")
    assert snr(L, found.low_rank) > 60
    assert not found.sparse[~observed].any()


def test_a_row_with_too_few_entries_is_named_and_spoils_no_other():
    L, Y = problem(100, 4, 0.05, 0)
    observed = np.ones(Y.shape, bool)
    observed[7, 2:] = observed[:, 31] = False
    with pytest.warns(UserWarning, match="too few entries") as caught:
        found = decompose(Y, observed=observed)
    assert [str(w.message).split(" in ")[1][:9] for w in caught] == ["row 7 (co", "column 31"]
    rest = np.ix_(np.arange(100) != 7, np.arange(100) != 31)
    assert snr(L[rest], found.low_rank[rest]) > 100


@pytest.mark.parametrize(
    ("observed", "cause"),
    [
        (np.ones((4, 3), bool), r"\(4, 3\), but the matrix has \(3, 4\)"),
        (np.zeros((3, 4)), "every entry"),
        (np.full((3, 4), 0.5), "true and false"),
    ],
)
def test_a_bad_mask(observed, cause):
    with pytest.raises(InputError, match=cause):
        decompose(np.ones((3, 4)), observed=observed)


def test_the_command_takes_nan_only_when_asked(cli):
    L, Y = problem(80, 2, 0.03, 0)
    Y[np.random.default_rng(1).random(Y.shape) < 0.2] = np.nan
    np.save("m.npy", Y)
    assert "--missing" in cli("decompose", "m.npy").err
    ran = cli("decompose", "m.npy", "--missing", "--json")
    assert ran.lines[0]["missing_share"] == pytest.approx(0.2, abs=0.02)
    assert snr(L, np.load("decomposed/m/low_rank.npy")) > 280


def test_progress_is_told_after_each_threshold():
    told = []
    found = decompose(problem(100, 5, 0.05, 0)[1], progress=told.append)
    assert (told[-1].iterations, told[-1].rank) == (found.iterations, 5)
    assert told[-1].misfit < 1e-13 < told[1].misfit
