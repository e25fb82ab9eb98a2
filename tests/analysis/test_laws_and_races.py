import numpy as np
import pytest

from armabench.analysis.laws import fit_law
from armabench.analysis.races import Lead, leads

TERMS = [(1, 2, 1), (1, 2, 0), (0, 3, 3), (0, 0, 0)]
SETTINGS = [(n, d, M) for n in 4 ** np.arange(2, 9) for d in (1, 2, 4) for M in (1, 4)]


def test_a_planted_law_is_recovered():
    law = fit_law(
        TERMS,
        [(n, d, M, 2e-9 * n * d * d * M + 3e-10 * n * d * d + 1e-7 * (d * M) ** 3 + 5e-6) for n, d, M in SETTINGS],
    )
    assert (law.formula, law.held_out_error) == ("2e-09 n d^2 M + 3e-10 n d^2 + 1e-07 d^3 M^3 + 5e-06", 0)


def test_the_error_comes_from_settings_that_the_fit_did_not_see():
    """Each d has its own factor, which copies at another M must not give away."""
    samples = [
        (n, d, M, n * d * factor) for n in (10, 100) for d, factor in enumerate((1, 9, 1, 9), 1) for M in (1, 2, 3)
    ]
    law = fit_law([(1, power, 0) for power in range(4)], samples)
    assert law.settings == 4 and law.held_out_error > 0.5 and "-" not in law.formula.replace("e-", "")
    assert fit_law(TERMS, samples[:3]) is None


@pytest.mark.parametrize("last", [12, 16])
def test_leads_follow_a_crossing_and_ignore_a_tie(last):
    def series(cost, top=16):
        n = 2.0 ** np.arange(4, top + 1)
        return n.tolist(), cost(n).tolist()

    costs = {
        "quadratic": series(lambda n: n * n),
        "linear": series(lambda n: 2e5 + n, last),
        "twin": series(lambda n: (2e5 + n) * (1.02 + 0.05 * np.sin(n)), last),
        "slow": series(lambda n: 1e7 + 500 * n),
    }
    assert leads(costs) == [Lead("quadratic", 16, 256), Lead("linear", 512, 2**last)]
