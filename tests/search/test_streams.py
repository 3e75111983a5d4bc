import numpy as np
import pytest
from scipy import stats

from rrapdsl.search.streams import Streams, levy_steps, mantegna_sigma


def test_a_run_draws_from_its_own_spawned_sequence():
    source = np.random.SFC64(np.random.SeedSequence(7).spawn(5)[4])
    expected = source.random_raw(30_000).view(np.uint32) / 2**32
    streams = Streams(7, [1, 4])
    sizes = [1, 11_999, 0, 7, 15_001, 3, 12_000, 20_989]
    drawn = np.concatenate([streams.uniform(size)[:, 1] for size in sizes])
    assert drawn.tolist() == expected.tolist()


@pytest.mark.parametrize("probability", [0, 0.3, 1])
def test_a_chance_is_a_uniform_number_under_the_probability(probability):
    expected = Streams(0, [2, 5]).uniform(7, 100) < probability
    assert (Streams(0, [2, 5]).chance(probability, 7, 100) == expected).all()


def test_normal_draws_are_normal_and_independent():
    u, v = Streams(0, [0]).normal(2, 50_001)[..., 0].astype(float)
    assert stats.kstest(np.concatenate([u, v]), "norm").pvalue > 0.01
    assert abs(np.corrcoef(u**2, v**2)[0, 1]) < 0.015


def test_permutations_hold_each_member_once_and_favour_none():
    found = Streams(0, [0]).permutations(6000, 3)[..., 0]
    orders, counts = np.unique(found, axis=0, return_counts=True)
    assert np.sort(orders).tolist() == [[0, 1, 2]] * 6
    assert stats.chisquare(counts).pvalue > 0.01


def test_mantegnas_sigma():
    assert mantegna_sigma(1) == pytest.approx(1)
    assert mantegna_sigma(1.5) == pytest.approx(0.6965745)


def test_a_levy_step_of_index_one_is_cauchy():
    steps = levy_steps(Streams(0, [0]), 1.0, 50_000)[:, 0]
    assert stats.kstest(steps, "cauchy").pvalue > 0.01
