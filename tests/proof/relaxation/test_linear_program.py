import numpy as np

from rrapdsl.proof.relaxation.linear_program import _lower_quartile


def test_the_lower_quartile_is_that_of_numpy():
    rng = np.random.default_rng(0)
    for size in range(1, 40):
        values = rng.lognormal(sigma=3, size=size)
        assert _lower_quartile(values) == np.quantile(values, 0.25)
