import numpy as np
import pytest

import stoichc


@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
def test_intervals_cover_the_truth_95_times_in_100():
    model, names, t = stoichc.load("hall2004_quota"), ["u", "f[1]", "delta[1]"], np.arange(0.0, 31)
    run, covered = model.simulate(points=t, method="DOP853"), []
    for seed in range(200):
        random = np.random.default_rng(seed)
        data = {name: run[name] * random.lognormal(0, 0.15, len(t)) for name in ("A", "G[1]")}
        guess = model.with_params({name: model.params[name] * random.uniform(0.8, 1.25) for name in names})
        ends = guess.fit({"t": t, **data}, names, starts=1, threads=1).intervals
        covered.append([(ends[name][0] or 0) < model.params[name] < (ends[name][1] or np.inf) for name in names])
    assert all(180 <= count <= 198 for count in np.sum(covered, axis=0))
