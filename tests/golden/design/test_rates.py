import numpy as np
import pytest

import dprime
from dprime.golden.design.rates import design_rates


@pytest.mark.parametrize(("rule", "levels"), [("optimal", 2), ("equal", 1)])
def test_a_lattice_with_the_chosen_rates_meets_the_target(rule, levels):
    design = design_rates(400, 0.06, rule=rule, levels=levels)
    shares = [design.uncoded_wer, *(level.wer for level in design.levels)]
    assert sum(shares) == pytest.approx(0.06) and (shares == pytest.approx([0.03] * 2)) == (rule == "equal")
    assert all(level.rate < level.capacity for level in design.levels)

    lattice, rng = dprime.design_peg(400, design.rows), np.random.default_rng(0)
    points = lattice.encode(lattice.random_messages(3000, rng))
    sigma = lattice.sigma(design.vnr_db)
    decoded = lattice.decode(points + sigma * rng.standard_normal(points.shape), sigma)
    assert 0.035 < (decoded.points != points).any(axis=1).mean() < 0.085
