import pickle

import numpy as np
import pandas as pd
import pytest

import stoichc
from tests.analysis.fitting.cases import DECAY, decaying, load

pytestmark = pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")


def jars():
    parts = [
        pd.DataFrame(decaying(seed, 12, rate=0.3 * f, first=first)).assign(jar=name, f=f)
        for seed, (name, f, first) in enumerate([("a", 1, 100), ("b", 2, 20), ("c", 0.5, 60)])
    ]
    return pd.concat(parts, ignore_index=True).sample(frac=1, random_state=0)


def test_experiments_have_their_own_conditions_and_starts():
    data = jars()
    fit = load(DECAY).fit(data, ["e"], by="jar", each="N")
    design = np.c_[-data["f"] * data["t"], pd.get_dummies(data["jar"])].astype(float)
    e, *logs = np.linalg.lstsq(design, np.log(data["N"]), rcond=None)[0]
    assert fit.estimates == pytest.approx(
        {"e": e, **{f"N@{j}": np.exp(x) for j, x in zip("abc", logs, strict=True)}}, rel=1e-5
    )


def test_a_state_that_is_level_in_each_experiment_is_its_start():
    data = jars().rename(columns={"N": "count"})
    data["N"] = data["jar"].map({"a": 50, "b": 10, "c": 30})
    fit = load(DECAY).fit(data, ["e"], by="jar", observe={"twice": "count"})
    x = data["f"] * data["t"]
    assert fit.estimates["e"] == pytest.approx(-x @ np.log(data["count"] / (2 * data["N"])) / (x @ x), rel=1e-5)


def test_a_condition_without_by_is_not_passed_over():
    assert "a column sets a parameter only with `--by`" in load(DECAY).fit(jars(), ["e", "N"]).notices[0]


@pytest.mark.parametrize("form", ["years", "dates", "start"])
def test_the_run_starts_with_the_data(form):
    data, options = decaying(count=11), {"start": 1900} if form == "start" else {}
    expected = load(DECAY).fit(data, ["e", "N"]).estimates
    data["t"] = pd.date_range("2024-02-25", periods=11) if form == "dates" else data["t"] + 1900
    fit = load(DECAY).fit(pd.DataFrame(data), ["e", "N"], **options)
    assert fit.estimates == pytest.approx(expected, rel=1e-5)
    assert pickle.loads(pickle.dumps(fit.model)).simulate(points=2).t[0] == (0 if form == "dates" else 1900)
    assert any("starts at the first observation" in notice for notice in fit.notices) == (form == "years")


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("t,N\n0,5\n1,4\n2,0\n3,1", {}, "line 4: `N` is 0, which lognormal errors cannot give.*--limit N=0.5"),
        ("t,N\n0,5\n1,4.5\n2,1", {"errors": "poisson"}, "line 3: `N` is 4.5, but Poisson errors are for counts"),
        ("t,N\n0,5\n1,4\n2,1", {"errors": "gauss"}, "no kind of errors `gauss`"),
        ("t,N\n0,5\n1,4\n2,1", {"errors": {"twice": "normal"}}, "`twice`, which is not observed"),
        ("t,N\n0,5\n,4\n2,1", {}, "line 3: this observation has no time"),
        ("t,N\n-1,5\n1,4\n2,1", {}, "line 2: .* before the run starts"),
        ("t,N\n1,5", {}, "cannot be fitted to 1 observation"),
        ("t,algae\n0,5\n1,4\n2,1", {}, "--observe VALUE=COLUMN"),
        ("t,N\n0,5\n1,4\n2,1", {"observe": {"e": "N"}}, "`e` is a parameter"),
        ("t,N,f,jar\n0,5,1,a\n1,4,2,a", {"by": "jar"}, "line 3: `f` is 2 here and 1 above"),
        ("t,N,e,jar\n0,5,1,a\n1,4,1,a", {"by": "jar"}, "`e` is given by a column"),
        ("t,N,jar\n0,5,a\n1,4,a\n2,3,", {"by": "jar"}, "line 4: .* which experiment"),
        ("t,N\n0,5\n1,4\n2,1", {"each": "N"}, "needs `--by`"),
    ],
)
def test_bad_data_are_named(tmp_path, text, options, said):
    (tmp_path / "d.csv").write_text(text)
    with pytest.raises(stoichc.InputError, match=said):
        load(DECAY).fit(tmp_path / "d.csv", ["e"], **options)


def test_a_date_with_no_value_can_be_the_start():
    data = pd.DataFrame(decaying(count=11))
    data.loc[0, "N"] = np.nan
    dated = data.assign(t=pd.date_range("2024-02-25", periods=11))
    assert load(DECAY).fit(dated, "e").estimates == pytest.approx(load(DECAY).fit(data, "e").estimates, rel=1e-6)


def test_dated_data_start_the_run_within_a_longer_forcing(tmp_path):
    (tmp_path / "f.csv").write_text("date,F\n2024-01-01,1\n2024-12-31,1")
    (tmp_path / "m.stoich").write_text(
        'forcing F = table "f.csv" column "F"; param e = 1; species N = 50 { growth -e * F }'
    )
    data = pd.DataFrame(decaying(count=11, first=50))
    fit = stoichc.load(tmp_path / "m.stoich").fit(data.assign(t=pd.date_range("2024-06-01", periods=11)), "e")
    assert fit.estimates == pytest.approx(load(DECAY).fit(data, "e").estimates, rel=1e-5)
    assert "starts at the data's first date" in fit.notices[0]


def test_rows_of_two_kinds_are_not_pooled_in_silence():
    data = pd.concat([pd.DataFrame(decaying(first=first)).assign(site=site) for site, first in (("a", 100), ("b", 40))])
    assert any("differ by the column `site`" in one for one in load(DECAY).fit(data, ["e", "N"]).notices)
