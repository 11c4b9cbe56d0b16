import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scripts.problems import SOLVERS, problem, snr
from slr_video import InputError, OptionError, decompose
from slr_video.solver.estimate import Estimate
from slr_video.solver.imat import slr_imat
from slr_video.solver.projection import project
from slr_video.solver.settings import SolverSettings
from slr_video.solver.svd import PartialSVD


def corrupted(m, n, rank, share, size=10, seed=0):
    """Outliers of every size up to `size` times a typical entry."""
    rng = np.random.default_rng(seed)
    L = rng.standard_normal((m, rank)) @ rng.standard_normal((rank, n))
    return L, L + (rng.random((m, n)) < share) * rng.uniform(-size, size, (m, n)) * L.std()


@pytest.mark.parametrize(("share", "least"), [(0.05, 299.8), (0.1, 285), (0.3, 285), (0.4, 285)])
def test_the_papers_tables(share, least):
    L, Y = problem(500, 25, share, seed=7)
    found = decompose(Y)
    assert snr(L, found.low_rank) >= least
    assert (found.rank, found.converged) == (25, True)
    assert np.array_equal(found.sparse != 0, Y != L)


def test_rounding_sets_the_limit():
    """The same product, summed in another order, is little closer than the solver gets."""
    A, B = np.random.default_rng(0).normal(0, 500**-0.5, (2, 500, 25))
    L, Y = problem(500, 25, 0.05, seed=0)
    assert snr(L, decompose(Y).low_rank) > snr(L, A[:, ::-1].copy() @ B[:, ::-1].copy().T) - 5


def test_the_partial_svd_gives_what_a_full_one_does():
    L, Y = problem(120, 6, 0.2, seed=1)
    slow = slr_imat(Y, SolverSettings(), new_svd=lambda seed: lambda X, _: np.linalg.svd(X, False))
    fast = slr_imat(Y, SolverSettings())
    assert fast.rank == slow.rank == 6
    assert min(snr(slow.low_rank, fast.low_rank), snr(L, slow.low_rank)) > 280


def test_the_partial_svd_sharpens_with_each_call():
    X, svd = corrupted(80, 60, 20, 0)[0], PartialSVD()
    for _ in range(30):
        s = svd(X, 4)[1]
    assert s[:4] == pytest.approx(np.linalg.svd(X, compute_uv=False)[:4], rel=1e-8)


@pytest.mark.parametrize(
    ("rank", "share", "coherent"), [(2, 0.43, True), (44, 0.29, False), (72, 0.01, False)]
)
def test_hard_cells_of_the_phase_plot(rank, share, coherent):
    L, Y = problem(200, rank, share, seed=0, coherent=coherent)
    assert snr(L, decompose(Y).low_rank) >= 60


@settings(max_examples=15)
@given(st.integers(40, 150), st.integers(40, 150), st.integers(1, 3), st.integers(-200, 200))
def test_any_shape_at_any_scale(m, n, rank, exponent):
    L, Y = corrupted(m, n, rank, 0.05)
    found = decompose(Y * 10.0**exponent)
    assert (found.rank, found.converged) == (rank, True)
    assert snr(L, found.low_rank / 10.0**exponent) > 250


def test_the_same_input_gives_the_same_bits_and_is_left_alone():
    Y = corrupted(60, 50, 2, 0.1)[1]
    before = Y.copy()
    first = decompose(Y)
    assert np.array_equal(first.low_rank, decompose(np.asfortranarray(Y)).low_rank)
    assert np.array_equal(Y, before)
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.rank = 1


def test_float32_stays_float32():
    L, Y = corrupted(100, 100, 4, 0.1)
    found = decompose(Y.astype(np.float32))
    assert (found.low_rank.dtype, found.rank, found.converged) == (np.float32, 4, True)
    assert snr(L, found.low_rank) > 110


@pytest.mark.parametrize("method", ["slr-imat", "ialm"])
def test_zero(method):
    found = decompose(np.zeros((5, 7)), method=method)
    assert (found.rank, found.converged, found.low_rank.any()) == (0, True, False)


@pytest.mark.parametrize(
    ("Y", "rank"),
    [
        (np.full((2, 2), 7), 1),
        (np.full((30, 20), -3.5), 1),
        (np.outer([1, 2, 3], [4, -5, 60]), 1),
        (np.arange(9.0)[None], 1),
        (np.outer(np.exp(np.arange(150) / 8), np.sin(np.arange(140))), 1),
        (np.kron(np.eye(4, dtype=np.uint8), np.ones((10, 10), np.uint8)), 4),
        (corrupted(100, 5, 3, 0)[0], 3),
    ],
)
def test_matrices_with_no_outliers_come_back_whole(Y, rank):
    found = decompose(Y)
    assert (found.rank, found.converged) == (rank, True)
    assert snr(Y, found.low_rank) > 250


@pytest.mark.parametrize("shape", [(2000, 20), (20, 2000)])
def test_tall_and_wide(shape):
    L, Y = corrupted(*shape, 2, 0.05)
    assert snr(L, decompose(Y).low_rank) > 250


def test_rows_written_off_too_early_are_let_back(monkeypatch):
    L, Y = corrupted(2000, 20, 2, 0.05)
    with_safeguard = snr(L, decompose(Y).low_rank)
    monkeypatch.setattr(Estimate, "readmit", lambda *_: None)
    monkeypatch.setattr("slr_video.solver.units.UNLIKE", np.inf)
    assert snr(L, decompose(Y).low_rank) < 100 < with_safeguard


@pytest.mark.parametrize("noise", [1e-8, 1e-3, 0.3])
def test_dense_noise_does_not_raise_the_rank(noise):
    L, Y = corrupted(200, 150, 5, 0.1)
    found = decompose(Y + noise * np.random.default_rng(1).standard_normal(Y.shape))
    assert (found.rank, found.converged) == (5, True)
    assert found.noise == pytest.approx(noise, rel=0.25)
    assert np.std(found.low_rank - L) < noise / 2


def test_converged_is_false_when_nothing_was_recovered():
    assert not decompose(problem(100, 5, 0.1, 0)[1], max_outer=2).converged
    assert not decompose(problem(100, 5, 0.1, 0)[1], max_outer=2, method="ialm").converged
    assert not decompose(problem(200, 72, 0.43, 0)[1]).converged
    assert not decompose(np.random.default_rng(0).standard_normal((80, 80))).converged


def test_max_rank_caps_the_rank():
    assert decompose(corrupted(80, 80, 6, 0.05)[1], max_rank=3).rank <= 3


def test_ialm_agrees_with_pyrpca():
    pytest.importorskip("pyrpca")
    L, Y = problem(100, 5, 0.05, seed=0)
    found = decompose(Y, method="ialm")
    assert (found.rank, found.converged) == (5, True)
    assert min(snr(SOLVERS["pyrpca"](Y, 5), found.low_rank), snr(L, found.low_rank)) > 90


@pytest.mark.parametrize(
    ("Y", "cause"),
    [
        ([[1, np.nan]], r"NaN, first at index \[0, 1\]"),
        ([[-np.inf, 1]], "infinity"),
        ([[1j]], "complex"),
        ([1, 2], "2-D"),
        (np.zeros((0, 3)), "empty"),
        ([["a"]], "numbers"),
        ([[1], [1, 2]], "rows differ"),
        (np.ma.masked_equal([[1, 2]], 2), "masked"),
        (np.broadcast_to(0.0, (10**6, 10**6)), "GiB"),
    ],
)
def test_bad_matrices(Y, cause):
    with pytest.raises(InputError, match=cause):
        decompose(Y)


@pytest.mark.parametrize(
    "option", [{"alpha": 0}, {"beta": np.nan}, {"max_rank": 0}, {"method": "x"}, {"tolerance": -1}]
)
def test_bad_options(option):
    with pytest.raises(OptionError):
        decompose([[1]], **option)


def test_projection_ignores_outliers():
    rng = np.random.default_rng(0)
    basis, truth = rng.standard_normal((3, 300)), np.array([2.0, -1, 0.5])
    y = truth @ basis + 30 * (rng.random(300) < 0.3)
    assert project(y, basis, np.zeros(3)) == pytest.approx(truth, abs=1e-3)
