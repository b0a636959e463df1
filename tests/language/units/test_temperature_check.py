import contextlib
import math
import pickle
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stoichc
from stoichc.native.code import code_for

POND = """time unit "day"
param T = 20 unit "degC"
param Tc = 15 unit "degC"
param Tmin = 5 unit "degC"
param wC = 10 unit "degC"
param dC = 2 unit "degC"
param TK = 298.15 unit "K"
param Tref = 288.15 unit "K"
param T0 = 273.15 unit "K"
param w = 10 unit "K"
param dK = 2 unit "K"
param Ta = 8000 unit "K"
param oneC = 1 unit "degC"
param oneK = 1 unit "K"
param E = 0.65 unit "eV"
param k = 8.617e-5 unit "eV/K"
param b = 0.0633 unit "1/degC"
param r = 1 unit "1/day"
state x = 1 unit "mg/L"
d/dt x = r * f * x
"""
WEATHER = "day,celsius,kelvin,anomaly\n0,12,285.15,-1\n10,22,295.15,2\n"
AIR = 'forcing air = table "weather.csv" column "{}" unit "{}"; '
BOLTZMANN = math.exp(0.65 / 8.617e-5 * (1 / 288.15 - 1 / 293.15))


@pytest.fixture(autouse=True)
def weather(tmp_path, monkeypatch):
    (tmp_path / "weather.csv").write_text(WEATHER)
    monkeypatch.chdir(tmp_path)


def spec(lines):
    """The last of the `lines` is the factor on the rate, unless it is a statement."""
    before, _, last = lines.rpartition("; ")
    is_statement = last.split()[0] in ("let", "param", "state", "event", "scenario", "d/dt", "species")
    return POND + (f"{lines}; let f = 1" if is_statement else f"{before}; let f = {last}")


@pytest.mark.parametrize(
    ("lines", "place"),
    [
        ("2^((T - Tref) / w)", "(T - Tref)"),
        ("2^((Tref - T) / wC)", "(Tref - T)"),
        ("2^((TK - Tc) / w)", "(TK - Tc)"),
        ("(-T + Tref) / w", "(-T + Tref)"),
        ("2^(T / w - Tref / w)", "(T / w - Tref / w)"),
        ("exp(b * T - b * Tref)", "b * T - b * Tref"),
        ("exp(-((Tref - T) / w)^2)", "(Tref - T)"),
        ("(T - T0) / w", "(T - T0)"),
        ("(T + T0 - Tc) / w", "(T + T0 - Tc)"),
        ("(TK - T0 - Tref) / w", "(TK - T0 - Tref)"),
        ("((T + Tc) / 2 - Tref) / w", "((T + Tc) / 2 - Tref)"),
        ("(T - Tmin) / (Tref - Tmin)", "(Tref - Tmin)"),
        ("max(Tref - T, 0) / w", "Tref - T"),
        ("abs(Tref - T) / w", "Tref - T"),
        ("if T > Tref then 1 else 0", "T > Tref"),
        ("T < T0", "T < T0"),
        ("TK - T0 >= Tref", "TK - T0 >= Tref"),
        ("min(T, Tref) / w", "min(T, Tref)"),
        ("max(TK, Tc) / w", "max(TK, Tc)"),
        ("(if t > 5 then T else TK) / w", "(if t > 5 then T else TK)"),
        ("exp(-E / (k * T))", "T"),
        ("exp(-E / k / T)", "T"),
        ("exp(-E * (k * T)^-1)", "T"),
        ("exp(E / k * (1 / Tc - 1 / T))", "Tc"),
        ("exp(E / k * (1 / Tref - 1 / T))", "T"),
        ("exp(E * (T - Tc) / (k * T * Tc))", "T"),
        ("exp(Ta / Tref - Ta / T)", "T"),
        ("exp(-Ta / (T + dK))", "(T + dK)"),
        ("exp(-Ta / (TK - T0))", "(TK - T0)"),
        ("Tref / T", "T"),
        ("exp(20 * (1 - Tref / T))", "T"),
        ("let kT = k * T; exp(-E / kT)", "T"),
        ('param Ea = 60 unit "kJ/mol"; param R = 0.008314 unit "kJ/mol/K"; exp(-Ea / (R * T))', "T"),
        ("def q10(a, ref) = 2^((a - ref) / w); q10(T, Tc) * q10(T, Tref)", "(a - ref)"),
        ("def boltzmann(a) = exp(-E / (k * a)); boltzmann(TK) / boltzmann(T)", "a"),
        ("let gap = T - Tref", "T - Tref"),
        ('let gap = Tref - T unit "K"; gap / w', "Tref - T"),
        ("let water = T + dC * sin(r * t); (water - Tref) / w", "(water - Tref)"),
        ('let water = 15 + 8 / 2 unit "degC"; exp(-Ta / water)', "water"),
        ('let water = T unit "K"; exp(-Ta / water)', "water"),
        ('let water = TK unit "degC"', "TK"),
        ('set S = 1..2; param best[S] = [285, 295] unit "K"; let g[j in S] = (T - best[j]) / w', "(T - best[j])"),
        ('set S = 1..2; param Ts[S] = 9 unit "degC"; (sum(j in S: Ts[j]) / size(S) - Tref) / w', "(sum(j in S"),
        ("set S = 1..2; param Ts[S] = [T, TK]", "[T, TK]"),
        (AIR.format("celsius", "degC") + "(air - Tref) / w", "(air - Tref)"),
        (AIR.format("kelvin", "K") + "(air - Tc) / w", "(air - Tc)"),
        (AIR.format("celsius", "°C") + "exp(-E / (k * air))", "air"),
        ('state H = 10 unit "degC"; d/dt H = r * (TK - H)', "(TK - H)"),
        ('state H = 280 unit "K"; d/dt H = r * T - r * H', "r * T - r * H"),
        ("state H = T; d/dt H = r * (T - H); exp(-Ta / H)", "H"),
        ('state H = TK unit "degC"; d/dt H = 0', "TK"),
        ("species A { growth r * (T - Tref) / w }", "(T - Tref)"),
        ('state H = 10 unit "degC"; d/dt H = 0; event when H > Tref { x = 0 }', "H > Tref"),
        ('state H = 10 unit "degC"; d/dt H = 0; event at 1 { H = TK }', "TK"),
        ("scenario warm { T = TK }", "TK"),
        ("scenario warm { TK = T + dC }", "T + dC"),
        ('param U = 9 unit "degC" range Tmin..TK', "TK"),
        ('param U = 9 unit "celsius"; param V = 290 unit "kelvin"; (U - V) / w', "(U - V)"),
        ('param U = 9 unit "deg C"; param V = 290 unit "Kelvin"; (U - V) / w', "(U - V)"),
        ('param U = 68 unit "degF"; param V = 520 unit "degR"; U > V', "U > V"),
        ('param U = 68 unit "°F"; param V = 14400 unit "degR"; exp(-V / U)', "U"),
        ('param U = 68 unit "degF"; (U - Tref) / w', "Tref"),
    ],
)
def test_a_wrong_mixture_is_one_error_at_its_place(lines, place):
    with pytest.raises(stoichc.SpecError) as caught:
        stoichc.loads(spec(lines))
    (error,) = caught.value.diagnostics
    marked = error.source_line[error.column - 1 : error.end_column - 1]
    assert error.code == "unit" and (marked == place or (len(place) > 9 and marked.startswith(place)))
    assert any(mend in error.hint for mend in ("+ T0` for kelvin", "subtract `T0`", "459.67", "5/9"))


@pytest.mark.parametrize(
    ("lines", "factor"),
    [
        ("exp(b * T)", math.exp(0.0633 * 20)),
        ("exp(b * (TK - T0))", math.exp(0.0633 * 25)),
        ("exp(b * TK - b * Tref)", math.exp(0.633)),
        ("2^((T - Tc) / w) * 2^((T - Tc) / wC)", 2),
        ("2^((TK - Tref) / wC)", 2),
        ("2^(TK / wC - Tref / wC)", 2),
        ("let zero = T0; param U = T + zero; exp(E / k * (1 / Tref - 1 / U))", BOLTZMANN),
        ("exp(E / k * (1 / Tref - 1 / (T + sqrt(T0^2))))", BOLTZMANN),
        ("2^(T / wC) * 2^(dK / wC)", 2**2.2),
        ("let mean = 0.3 * TK + 0.7 * (T + T0); (mean - Tref) / w", 0.65),
        ('param z = -273.15 unit "degC"; exp(E / k * (1 / Tref - 1 / (T - z)))', BOLTZMANN),
        ("let slope = log(2) / wC; exp(slope * (T - Tc))", 2**0.5),
        ("2^((T + T0 - Tref) / w)", 2**0.5),
        ("2^((T - (Tref - T0)) / w)", 2**0.5),
        ("let gap = T - Tref; (gap + T0) / w", 0.5),
        ("(T + dC * cos(r * t) + dK * cos(r * t) - Tc) / w", 0.9),
        ("(TK - dC * cos(r * t) - Tref) / w", 0.8),
        ("let cool = TK - dC; (cool - Tref) / w", 0.8),
        ("exp(Ta / Tref - Ta / (TK - dC))", math.exp(8000 / 288.15 - 8000 / 296.15)),
        ("exp(E / k * (1 / Tref - 1 / (TK - Tmin)))", BOLTZMANN),
        ("(TK - dC) / Tref", 296.15 / 288.15),
        ("TK - dC > Tref", 1),
        ("exp(-((T - Tc) / wC)^2)", math.exp(-0.25)),
        ("exp(-(T - Tc)^2 / (2 * wC^2)) * oneC / wC", math.exp(-0.125) / 10),
        ('param sum = 300 unit "degC*day"; max(T - Tmin, 0) / sum / r', 0.05),
        ('param sum = 300 unit "degC*day"; r * sum / T', 15),
        ('state H = 0 unit "degC"; d/dt H = r * T; param need = 300 unit "degC"; H < need', 1),
        ("(T - Tmin) / (Tc - Tmin)", 1.5),
        ("T / Tc", 4 / 3),
        ("T / (T + Tc)", 4 / 7),
        ("min(T, Tref - T0) / Tc", 1),
        ("abs(T - Tc) < w and T > 4", 1),
        ("exp(E / k * (1 / Tref - 1 / (T + T0)))", BOLTZMANN),
        ("exp(E * (T - Tc) / (k * (T + T0) * (Tc + T0)))", BOLTZMANN),
        ("exp(E / k * (1 / Tref - 1 / (T + 273.15 * oneK)))", BOLTZMANN),
        ("exp(E / k * (1 / Tref - 1 / (T + 273.15 * oneC)))", BOLTZMANN),
        ("exp(E / k * (1 / Tref - 1 / ((T / oneC + 273.15) * oneK)))", BOLTZMANN),
        ("exp(E / (k * oneC) * (1 / 288.15 - 1 / (T / oneC + 273.15)))", BOLTZMANN),
        ('let zero = 273.15 unit "degC"; exp(E / k * (1 / Tref - 1 / (T + zero)))', BOLTZMANN),
        ('def kelvin(c) = c + T0; let U = kelvin(T) unit "K"; exp(E / k / Tref - E / k / U)', BOLTZMANN),
        ('param c = 279.82 unit "degC"; exp(23.036 * T / (c + T))', math.exp(23.036 * 20 / 299.82)),
        ('state H = 0 unit "degC"; d/dt H = r * T; param need = 285 unit "degC"; H < need', 1),
        ('param U = 20 + 273.15 unit "K"; (U - Tref) / wC', 0.5),
        ('param E0 = 308.56 unit "K"; param c = 46.02 unit "degC"; exp(-E0 / (T + c))', math.exp(-308.56 / 66.02)),
        ('param c = 237.3 unit "K"; exp(17.27 * T / (T + c))', math.exp(17.27 * 20 / 257.3)),
        ('param c = 35.86 unit "K"; exp(17.27 * (TK - T0) / (TK - c))', math.exp(17.27 * 25 / 262.29)),
        ("exp(Ta / Tref * (1 - Tref / TK)) * T / Tc", math.exp(8000 / 288.15 - 8000 / 298.15) * 4 / 3),
        ("exp(Ta / Tref - Ta / (TK - w))", 1),
        ("(TK - w) / w - Tref / w", 0),
        ("(T0 + 2 * (TK - Tref)) / Tref", 293.15 / 288.15),
        (AIR.format("anomaly", "K") + "2^((TK - air) / w) / 2^(Tref / w)", 2**1.1),
        ('param heat = 50 unit "J"; param C = 2.5 unit "J/K"; 2^(T / wC) * heat / (C * wC)', 8),
        (AIR.format("anomaly", "K") + "(T + air - Tc) / w", 0.4),
        (AIR.format("anomaly", "degC") + "(TK + air - Tref) / w", 0.9),
        (AIR.format("kelvin", "K") + "(air - T0) / Tc", 0.8),
        ('state H unit "K"; d/dt H = r * (TK - H); (H + dC - Tref) / Tref', -286.15 / 288.15),
        ("scenario warm { T = TK - T0; TK = T + T0; Tref = Tref - dC; dK = dC; wC = w }; 1", 1),
        (
            'param U = 68 unit "degF"; param F0 = 32 unit "degF"; param ratio = 5/9 unit "degC/degF"; '
            "((U - F0) * ratio + T0 - Tref) / w",
            0.5,
        ),
    ],
)
def test_a_right_use_runs_without_a_word(lines, factor):
    model = stoichc.loads(spec(lines))
    assert model.rhs(0, model.initial)[0] == pytest.approx(factor)


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("T / Tref", "mixes two scales"),
        ("w / T", "divides by `T`"),
        ('param a = 3 unit "K/day"; a / T / r', "divides by `T`"),
        (AIR.format("celsius", "degC") + "Tc / air", "divides by `air`"),
        ("2^(TK / wC)", 'give it the unit "K"'),
        ("exp(TK / wC) * exp(-T / wC)", 'give it the unit "K"'),
        ("exp(b * TK)", "coefficient per degC"),
        ("state H = 10; d/dt H = r * (T - H); exp(-Ta / H)", "near absolute zero"),
        ("let mean = (T + TK) / 2; mean / Tref", "mixes two scales"),
        ('param s = 5.67e-8 unit "W/m^2/K^4"; let glow = s * T^4', "radiation goes by kelvin"),
        ("k * T / E", "k or R"),
        ("exp(-Ta / (TK + T0))", "in kelvin already"),
        ("let cool = TK - dC", "mixes two scales"),
        ('let U = T unit "K"', "converts nothing"),
        ('let U = T + T0 unit "degC"; exp(-Ta / U)', "declared in Celsius"),
        ("param convert = 1; exp(-Ta / (if convert then T + T0 else T))", "the branch which holds"),
        ("T > 300", "`300` is taken in Celsius"),
        ("exp(E * (T - Tc) / (k * TK * Tc))", "Arrhenius term by `Tc`"),
        ("exp(E / (k * TK) * ((T - Tc) / Tc))", "Arrhenius term by `Tc`"),
        ("let a = Ta / Tref; exp(a * (1 - Tc / T))", "Arrhenius term by `T`"),
        ("2^((TK + T0 - Tref) / w)", "in kelvin already"),
        ("2^((Tref - TK - T0) / w)", "in kelvin already"),
        (AIR.format("celsius", "K") + "2^((air - Tref) / w)", "`air` in kelvin, as `Tref` is"),
        (AIR.format("celsius", "K") + "exp(-(Tref - air)^2 / w^2)", "`air` in kelvin, as `Tref` is"),
        (AIR.format("celsius", "K") + 'state H = 280 unit "K"; d/dt H = r * (air - H)', "near absolute zero"),
        ('param U = 293 unit "degC"; 2^((U - Tc) / w)', "`U` is declared in Celsius"),
        ('param U = 300 unit "degC"; U > Tc', "`U` is declared in Celsius"),
        ('param U = 293.15 unit "degC"; exp(E / k * (1 / Tref - 1 / U))', "`U` is declared in Celsius"),
        (AIR.format("kelvin", "degC") + "exp(b * air)", "`air` is declared in Celsius"),
        ("(TK - T0) / TK", "`TK - T0` is in Celsius"),
        ("scenario warm { TK = 25 }", "`25` is taken in kelvin"),
    ],
)
def test_a_doubtful_use_gives_one_notice(lines, said):
    with pytest.warns(stoichc.StoichWarning) as caught:
        stoichc.loads(spec(lines))
    (notice,) = caught
    assert str(notice.message).startswith("<spec>:21:") and said in str(notice.message)


def test_a_notice_comes_from_the_cache_too_and_names_its_file(cli, tmp_path):
    for name in ("first.stoich", "second.stoich"):
        (tmp_path / name).write_text(spec("T / Tref"))
        code_for.cache_clear()
        status, printed, said = cli("check", name)
        assert status == 0 and "no errors" in printed and f"{name}:21:11: `T / Tref` mixes" in said


def test_a_copy_sent_to_a_worker_does_not_repeat_the_notice():
    with pytest.warns(stoichc.StoichWarning):
        model = stoichc.loads(spec("T / Tref"))
    with warnings.catch_warnings(record=True) as caught:
        pickle.loads(pickle.dumps(model.with_params(T=10)))
    assert not caught


def test_an_error_in_a_function_names_the_call():
    with pytest.raises(stoichc.SpecError, match=r"`T` is in Celsius.* in the call `q10\(T\)` on line 22"):
        stoichc.loads(POND + "def q10(a) = 2^((a - Tref) / w)\nlet f = q10(T)")


def test_the_hint_declares_the_offset_where_the_spec_has_none():
    with pytest.raises(stoichc.SpecError, match=r'declare `param T0 = 273.15 unit "K"`, and write `T \+ T0`'):
        stoichc.loads(spec("2^((T - Tref) / w)").replace('param T0 = 273.15 unit "K"', ""))


def test_celsius_plus_the_offset_is_labelled_kelvin():
    labels = stoichc.loads(spec("let U = T + T0; let V = T + dK"))._setting.system.values
    assert [value.label.unit for value in labels] == ["K", "degC", ""]


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("exp(-Ta / (T + 273.15))", 'param T0 = 273.15 unit "K"'),
        ('param U = 20 unit "C"; (U + T0) / Tref', '"degC"'),
        ('param Ea = 6e4 unit "J/mol"; param R = 8.314 unit "J/(mol K)"; exp(-Ea / (R * TK))', '"J/mol/K"'),
    ],
)
def test_a_failed_conversion_is_told_its_form(lines, said):
    with pytest.raises(stoichc.SpecError) as caught:
        stoichc.loads(spec(lines))
    assert said in caught.value.diagnostics[0].hint


LEAVES = st.sampled_from("T Tc wC TK Tref T0 w Ta oneC E k b r x t 0 2 273.15 1e300 missing".split())
FORMS = "({}+{}) ({}-{}) ({}*{}) ({}/{}) ({}^{}) ({}<{}) min({},{}) abs({}-{}) sqrt({}*{}) sum({},-{}) [{},{}]".split()
FORMULAS = st.recursive(LEAVES, lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner))


@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
@settings(max_examples=100)
@given(FORMULAS)
def test_any_formula_gives_a_model_or_a_stoich_error(formula):
    with contextlib.suppress(stoichc.StoichError):
        assert stoichc.loads(POND + f"let f = 1; let g = {formula}").states == ("x",)


def test_the_values_of_a_column_of_traits_are_checked(tmp_path):
    (tmp_path / "traits.csv").write_text("name,best\nAlona,288\nBosmina,296\n")
    lines = 'set S = table "traits.csv" column "name"; param best[S] = table "traits.csv" column "best" unit "K"; '
    with pytest.raises(stoichc.SpecError, match="`T` is in Celsius, and `best` in kelvin"):
        stoichc.loads(spec(lines + "let g[j in S] = (T - best[j]) / w"))
