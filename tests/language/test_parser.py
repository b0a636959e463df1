import math

import pytest

import stoichc


def value(formula, more=""):
    return stoichc.loads(f"param answer = {formula}\n{more}\nstate x = 1; d/dt x = -x").params["answer"]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1/10", 0.1),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8 / 2 / 2", 2),
        ("8 - 2 - 2", 4),
        (".004 + 1E-3 + 2.", 2.005),
        ("if 1 < 2 and not 3 <= 2 then 5 else 6", 5),
        ("if 1 == 2 or 2 != 2 then 5 else if 2 >= 2 then 6 else 7", 6),
        ("mod(-1, 3) + floor(-0.5) + abs(-4)", 5),
        ("log10(1000) + log(exp(2)) + sqrt(9) + tanh(0) + tan(0) + sin(0) + cos(pi)", 7),
        ("min(3, 1, 2) + max(3, 7)", 8),
        ("1 +\n 2 *\n (3\n + 4)", 15),
        ("\n 3", 3),
        ('3 # a comment with a " and a (', 3),
    ],
)
def test_expressions(formula, expected):
    assert value(formula) == pytest.approx(expected)


def test_sets_and_their_reductions():
    more = "set S = 1..4\nset K = {a,\n b}\nparam w[K] = [10, 20]\nparam g[i in S, k in K] = i * w[k]"
    assert value("sum(j in S: j) + prod(j in S: j) + size(K)", more) == 36
    assert value("max(i in S, k in K: g[i, k]) + min(k in K: w[k]) + g[1 + 1, a]", more) == 110
    assert value("sum(k in K: if k == b then w[k] else 0)", more) == 20
    assert value("sum(j in S: if j > 1 then g[j - 1, a] else 0)", more) == 60


@pytest.mark.parametrize(
    "name",
    (
        "e E I N S d dt beta gamma lambda int double y0 β growth total free time unit range for in at set "
        "param loss2 min exp pi t model quota fixed uptake NULL errno main `if` `two_words` c m y real "
    ).split(),
)
def test_names_belong_to_the_user(name):
    model = stoichc.loads(f"param {name} = 3\nspecies z = 2 {{\n growth {name} * {name}\n loss {name}\n}}")
    assert model.params == {name.strip("`"): 3}
    assert "z * (" in model.show()


def test_c_keywords_and_macros_compile_as_names():
    model = stoichc.loads(
        'model "*/ %s \\" /*"\nparam int = 2 "*/"; param NULL = 3; param sin = 5\n'
        "state double = 1; state `a b` = 2\nd/dt double = int * NULL; d/dt `a b` = sin * double"
    )
    assert model.rhs(0, [1, 2]).tolist() == [6, 5]
    assert model.title == '*/ %s " /*'


def test_a_users_t_hides_time_and_an_index_hides_both():
    model = stoichc.loads(
        "set S = 1..3; param t = 10; param j = 100\nstate x = 0\nd/dt x = t + time() + sum(j in S: j) + j"
    )
    assert model.rhs(0.5, [0]).tolist() == [116.5]


def test_braces_on_their_own_line_and_any_order():
    model = stoichc.loads(
        "species N = n0\n{\n quota N fixed 1\n growth R\n}\nnutrient N\n{ total 5\nfree R }\nparam n0 = 2"
    )
    assert model.rhs(0, model.initial).tolist() == [6]


def test_typographic_signs_mean_what_they_look_like():
    text = "param\u00a0μ = 2 × 3 − 1E−1 “rate”\nparam b = µ · π\nstate x = 1; d/dt x = –x"
    assert stoichc.loads(text).params == pytest.approx({"μ": 5.9, "b": 5.9 * math.pi})
