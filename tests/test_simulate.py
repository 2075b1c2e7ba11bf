import numpy as np
import pytest

import pcbridge as pb


@pytest.mark.parametrize("noise", ["normal", "heavy", "skewed", "uniform"])
def test_the_true_effect_is_what_adjusting_for_the_parents_finds(noise):
    sample = pb.simulate.draw(n=200_000, noise=noise, seed=1)
    values = sample.data.to_numpy()
    exposure = sample.data.columns.get_loc(sample.exposure)
    parents = np.flatnonzero(sample.weights[:, exposure])
    design = values[:, [exposure, *parents]]
    slopes, *_ = np.linalg.lstsq(design, sample.data[sample.outcome], rcond=None)
    assert (sample.exposure, sample.outcome) == ("X6", "X10")
    assert abs(sample.effect) > 0.1
    assert slopes[0] == pytest.approx(sample.effect, abs=0.015)


@pytest.mark.parametrize("family", ["random", "hubs"])
def test_the_mean_number_of_neighbours(family):
    setting = pb.simulate.Setting(variables=20, neighbours=4, n=30, family=family)
    edges = [np.count_nonzero(setting.draw(seed).weights) for seed in range(200)]
    assert 2 * np.mean(edges) / setting.variables == pytest.approx(4, abs=0.15)


def test_the_papers_tiers_and_scaling():
    sample = pb.simulate.draw(seed=0)
    assert list(map(len, sample.knowledge.tiers)) == [3, 5, 2]
    raw = sample.weights / np.sqrt(1 - (sample.weights**2).sum(axis=0))
    assert 0.5 <= np.abs(raw[raw != 0]).min()
    assert np.abs(raw).max() <= 1


def test_breadth_first_numbers_the_variables_by_their_depth():
    for seed in range(20):
        sample = pb.simulate.draw(neighbours=3, order="breadth-first", seed=seed)
        depths = []
        for child in range(10):
            parents = np.flatnonzero(sample.weights[:, child])
            depths.append(1 + max((depths[parent] for parent in parents), default=0))
        assert depths == sorted(depths)
        assert depths[-1] > 1
