"""Matrices in unlike units, and arrays of frames."""

import numpy as np
import pytest

from slr_video import decompose


def sensors(seed, noise):
    rng = np.random.default_rng(seed)
    low_rank = rng.normal(size=(800, 3)) @ rng.normal(size=(3, 24))
    faults = (rng.random(low_rank.shape) < 0.03) * rng.normal(0, 8, low_rank.shape)
    readings = low_rank + faults + rng.normal(0, noise, low_rank.shape)
    return readings, low_rank, 10 ** rng.uniform(-3, 3, 24)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(("seed", "noise"), [(0, 0.02), (1, 0.05), (2, 0)])
def test_units_do_not_matter(seed, noise, transposed):
    readings, truth, units = sensors(seed, noise)
    found = decompose((readings * units).T if transposed else readings * units)
    error = (found.low_rank.T if transposed else found.low_rank) / units - truth
    assert (found.rank, found.converged) == (3, True)
    assert 20 * np.log10(np.linalg.norm(truth) / np.linalg.norm(error)) > 35


def test_frames_come_back_as_frames(cli):
    readings = sensors(0, 0.02)[0]
    np.save("a.npy", readings.reshape(800, 4, 6))
    assert cli("decompose", "a.npy").status == 0
    expected = decompose(readings).low_rank.reshape(800, 4, 6)
    np.testing.assert_array_equal(np.load("decomposed/a/low_rank.npy"), expected)
