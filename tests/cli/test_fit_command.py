import json
import re
from pathlib import Path

import pytest

from tests.analysis.uncertainty import rivals


@pytest.fixture
def fit(cli):
    Path("web.stoich").write_text(rivals.SPEC)
    Path("counts.csv").write_text(
        "t,algae\n" + "".join(f"{t},{a}\n" for t, a in zip(*rivals.DATA.values(), strict=True))
    )
    return lambda *more: cli("fit", "web.stoich", "--data", "counts.csv", "--observe", "A=algae", *more)


def test_a_fit_alone(fit):
    status, out, err = fit("--fit", "m=0.01:2", "--json")
    found = json.loads(out)
    assert (status, err) == (0, "") and found["estimates"]["m"] == pytest.approx(rivals.RATE, rel=1e-4)
    assert not {"posterior", "outcomes", "thresholds"} & set(found)


def test_every_part_in_one_command(fit):
    priors = [word for name, prior in rivals.PRIORS.items() for word in ("--prior", f"{name}={prior}")]
    questions = ["--outcomes", "--along", "b=0.5:2", "--at", "S=2", "--draws", "10"]
    status, out, err = fit(
        "--fit", "m", "--posterior", "1000", *priors, *questions, "--out", "f.json", "--out", "f.html"
    )
    assert status == 0 and "from only 10 draws" in err and max(map(len, out.splitlines())) <= 80
    assert re.search(r"(?s)scenario fitted.*R-hat.*A excludes B: \d+%.*B invades.* at b = ", out)
    found = json.loads(Path("f.json").read_text())
    assert found["estimates"]["m"] == pytest.approx(rivals.RATE, rel=1e-4)
    assert found["posterior"]["mean"]["m"] == pytest.approx(rivals.RATE, abs=0.2 * rivals.M.std())
    assert found["posterior"]["priors"]["m"] == "uniform(0.01, 2)" and len(found["posterior"]["draws"]["sd(A)"]) == 1000
    assert sum(one["probability"] for one in found["outcomes"]["outcomes"]) == pytest.approx(1)
    assert found["thresholds"]["thresholds"][0]["at"] == pytest.approx(0.31 / rivals.RATE, rel=0.1)
    page = Path("f.html").read_text()
    assert {"The posterior", "Outcomes", "Thresholds along b"} <= set(re.findall("<h2>(.*)</h2>", page))
    assert page.count("<img") == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--prior m=normal(1,1)", "add --posterior"),
        ("--posterior 100 --prior normal(1,1)", "takes NAME=DISTRIBUTION"),
        ("--posterior 100 --prior m=normal(1)", "must have the form"),
        ("--posterior 0", "at least 16"),
        ("--posterior 100 --outcomes --draws 200", "more than the 100"),
        ("--at S=2", "is for --outcomes or --along"),
        ("--outcomes --at Z=2", "no parameter or state `Z`"),
        ("--along b", "has no `range`"),
        ("--along S=1", "takes NAME=FROM:TO"),
    ],
)
def test_a_slip_is_said_before_the_fit(fit, monkeypatch, options, message):
    monkeypatch.delattr("stoichc.Model.fit")
    status, out, err = fit("--fit", "m", *options.split())
    assert (status, out) == (2, "") and message in " ".join(err.split())
