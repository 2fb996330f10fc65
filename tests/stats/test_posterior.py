"""The compact posterior, against a plain sum over a fine grid."""

import numpy as np
import pytest

from daq.stats.checks import read_shots
from daq.stats.links import LINKS
from daq.stats.posterior import Tail, posterior
from tests.designs.cases import DISTRIBUTIONS, published

CASES = {
    "neyer": published("neyer"),
    "3pod": published("3pod"),
    "no overlap": ([0, 1] * 10, [0, 1] * 10),
    "one point": ([0, 1, 2, 1] * 6, [0, 0, 1, 1] * 6),
}


def bound_on_a_grid(shots, distribution, z):
    span, gap = shots.span[0], shots.gap[0]
    sigma = np.geomspace(span / 500, 10 * span, 250)[:, None]
    width = 5 * sigma + abs(gap)
    mu = shots.middle[0] + np.linspace(-1, 1, 301) * width
    weight = width / (1 + (sigma / span) ** 2) / (1 + max(gap, 0) / sigma)
    with np.errstate(over="ignore"):
        for x, fired in zip(shots.x[:, 0], shots.fired[:, 0], strict=True):
            weight = weight * (distribution.cdf if fired else distribution.sf)((x - mu) / sigma)
    return np.quantile((mu + z * sigma).ravel(), 0.05, weights=weight.ravel(), method="inverted_cdf")


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("case", CASES)
def test_the_bound_is_the_quantile_of_the_full_posterior(case, link):
    shots, z = read_shots(*CASES[case]), DISTRIBUTIONS[link].ppf(0.001)
    expected = bound_on_a_grid(shots, DISTRIBUTIONS[link], z)
    for form in (shots, shots.grouped()):
        found = posterior(form, LINKS[link]).bound(Tail(z, -1, 0.05), 1.0)[0]
        ratio = (shots.middle[0] - found) / (shots.middle[0] - expected)
        # Without overlap μ is less like a bell, and the approximation errs on the safe side.
        assert 0.985 < ratio < (1.02 if shots.overlaps[0] else 1.07)
