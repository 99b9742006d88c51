import numpy as np

from edgdash.powerflow import batch
from edgdash.web.serving.server import warm_up


def test_the_power_flow_is_warmed_in_both_precisions(monkeypatch):
    seen, solve_batch = set(), batch.solve_batch

    def noting(plan, given, varying, tolerance_pu, precision, *candidates):
        seen.add(precision)
        return solve_batch(plan, given, varying, tolerance_pu, precision, *candidates)

    monkeypatch.setattr(batch, "solve_batch", noting)
    warm_up()
    assert seen == {np.float32, np.float64}
