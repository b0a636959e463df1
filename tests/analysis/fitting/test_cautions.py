import numpy as np
import pytest

import stoichc
from tests.analysis.fitting.cases import DECAY, decaying, load

DATA = decaying()
T, N = DATA["t"], DATA["N"]


@pytest.mark.parametrize(
    ("data", "wanted", "options", "said"),
    [
        (N, {"e": (0.01, 0.29), "N": None}, {}, "`e` sits on its upper bound, 0.29"),
        (N, ["e", "N"], {"starts": 1}, "only 1 of 1 starts"),
        (N * np.exp(0.5 * np.sin(T)), ["e", "N"], {}, "correlated from one time to the next"),
        (100 * np.exp(-0.3 * T), ["e", "N"], {}, "as closely as `rtol` can tell"),
        (np.round(100 * N), ["e", "N"], {"errors": "poisson"}, "times as much as Poisson counts"),
        (np.where(np.arange(30) == 9, 10, 1) * N, ["e", "N"], {}, "lies far from the fit"),
        (np.exp(np.sin(3 * T)), ["e", "N"], {}, "than a flat line would"),
        (np.where(T > 0, 0.5, 2) * N, ["e"], {}, "`--fit N` frees it"),
        (np.where(np.arange(30) % 6, np.nan, N), ["e", "N"], {}, "with 5 observations for 2 fitted values"),
    ],
)
def test_each_caution(data, wanted, options, said):
    with pytest.warns(stoichc.StoichWarning) as heard:
        fit = load(DECAY).fit({"t": T, "N": data}, wanted, **options)
    assert any(said in notice for notice in fit.notices)
    assert [str(one.message) for one in heard] == list(fit.notices)
