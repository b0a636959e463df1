import pytest

import stoichc
from stoichc.language.units import algebra

QUOTA = stoichc.bundled()["hall2004_quota"].read_text()


def ratio(first, second):
    return algebra.product((algebra.parse(first), 1), (algebra.parse(second), -1))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("ug P/L", "µg P L^-1"),
        ("μg P/l", "ugP/liter"),
        ("ug P/L", "mg P/m^3"),
        ("1/day", "d^-1"),
        ("1/day", "per day"),
        ("L/ug C/day", "L/(ug C*day)"),
        ("L/ug C/day", "L ug C^-1 day⁻¹"),
        ("umol/m^2/s", "µmol m-2 s-1"),
        ("cells/mL", "cell/cm^3"),
        ("mg O2/L", "g O2/m3"),
        ("", "1"),
        ("degC day", "degrees Celsius*d"),
        ("1/°C", "deg C-1"),
        ("℃", "ºC"),
        ("degF", "Fahrenheit"),
        ("eV/K", "eV/Kelvin"),
        ("J/(g °C)", "J/g/K"),
    ],
)
def test_spellings_of_one_unit(first, second):
    assert algebra.is_one(ratio(first, second))


@pytest.mark.parametrize(
    ("first", "second"),
    [("ug P", "ug C"), ("ug P", "mg P"), ("ug P/ug C", ""), ("ug P", "ug"), ("1/day", "1/h"), ("cells", "ind")],
)
def test_different_units(first, second):
    assert not algebra.is_one(ratio(first, second))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("1 - kQ / Q", "1 - 1 / Q", "`1 / Q` is in ug C/ug P, but `1` is a pure number"),
        ('unit "ug P/L"                      "free', 'unit "mg P/L" "free', "is in"),
        ("loss delta[j]", "loss 0.1", "a per-capita loss rate is in 1/day"),
        ("eats A at f[j]", "eats A at f[j] * A", "a feeding rate"),
        ("fixed q[j]", "fixed r[j]", "quota"),
        ("uptake vmax", "uptake u", "uptake"),
        ("L / (b + L)", "exp(L)", "what `exp` takes"),
        ("L / (b + L)", "if L > S then 1 else 0", "`S` is in ug P/L"),
        ('"1/day"                       "max', '"1//day" "max', "cannot be read"),
        ('time unit "day"', 'time unit "hour"', "1/hour"),
        ("S = 10\n", "S = u\n", "`S` is in ug P/L"),
    ],
)
def test_unit_errors(old, new, said):
    assert old in QUOTA
    with pytest.raises(stoichc.SpecError, match=r"error\[unit\]") as caught:
        stoichc.loads(QUOTA.replace(old, new))
    assert said in str(caught.value)


@pytest.mark.parametrize(
    "line",
    [
        "let x = if A > 100 then A else 0",
        "let x = max(A - A, 0) + 0",
        'param n = 2; param K = 3 unit "ug C/L"; let x = 1 + A^n / (K^n + A^n)',
        "let x = sqrt(A * A) + A^(1/2) * A^0.5",
        "param half = S / 2; let x = half + R",
        'param w = 2 * e[1] unit "ug C/L"; let x = w + A',
        "def monod(s, k) = s / (k + s); let x = monod(R, h) * monod(L, b) + 1",
        "let x = sin(u * t)",
    ],
)
def test_sound_formulas_pass(line):
    assert "x" in stoichc.loads(f"{QUOTA}\n{line}").show()


def test_a_time_unit_alone_checks_nothing():
    assert stoichc.loads('time unit "day"\nspecies A = 1 { growth 1 - A + t }').states == ("A",)


def test_units_of_quotas_and_pools_are_inferred():
    labels = {label.name: label.unit for group in stoichc.loads(QUOTA)._setting.names for label in group.labels}
    assert (labels["Q"], labels["R"], labels["QA"], labels["beta"]) == ("ug P/ug C", "ug P/L", "ug P/L", "")
