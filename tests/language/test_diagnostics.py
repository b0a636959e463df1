import pytest

import stoichc

STATE = "\nstate x = 1\nd/dt x = -x\n"
POOL = "nutrient P { total 5; free R }\n"


def errors(text):
    with pytest.raises(stoichc.SpecError) as caught:
        stoichc.loads(text)
    return caught.value


def test_an_error_shows_file_line_column_source_and_a_suggestion(tmp_path):
    path = tmp_path / "web.stoich"
    path.write_text("param delta = 1\nspecies G = 1 {\n  loss detla\n}\n")
    with pytest.raises(stoichc.StoichError) as caught:
        stoichc.load(path)
    assert str(caught.value).splitlines() == [
        "error[name]: there is no parameter, species or value `detla`",
        f" --> {path}:3:8",
        "  |",
        "3 |   loss detla",
        "  |        ^^^^^",
        "  = help: did you mean `delta`?",
    ]


def test_all_errors_come_at_once_and_cause_no_others():
    text = """set S = 1..2
param a = 2 +* 3
param q[S] = [1, 2, 3]
let u = v
let v = u
species A = 1 {
  growth a * (1 - A
  loss q[3]
  loss missing
}
param b = 0,04
let w = a + b
"""
    found = [(d.code, d.line) for d in errors(text).diagnostics]
    assert found == [
        ("syntax", 2),
        ("shape", 3),
        ("cycle", 5),
        ("syntax", 7),
        ("index", 8),
        ("name", 9),
        ("syntax", 11),
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("param a <- 3", "write `=`"),
        ("a <- 3", "write `param a ="),
        ("state A = 1\ndA/dt = -A", "write `d/dt A ="),
        ("state A = 1\nA' = -A", "write `d/dt A ="),
        ("param A = 1\nlet b = 2 A", "`2 * A`"),
        ("param a = 0,5", "`0.5`"),
        ("set S = 1..2\nparam q[S] = [0,04]", "leading zero"),
        ("set S = 1:2", "`1..2`"),
        ("let a = Min(1, 2)", "did you mean `min`"),
        ("let a = ln(2)", "`log`"),
        ("param k = 1\nlet a = k(1 - x)", "`k * (...)`"),
        ("let a = x²", "`x^2`"),
        ("let a = 1\n  + x", "end that line with the `+`"),
        ("let a = if x = 1 then 1 else 0", "`==`"),
        ("let a = if 0 < x < 1 then 1 else 0", "join comparisons"),
        ("param if = 1", "backquotes"),
        ("parameter a = 1", "did you mean `param`"),
        ('param a = 1 unti "m"', "did you mean `unit`"),
        ("species A = 1 { grwth 1 }", "did you mean `growth`"),
        ("species A = 1 { loss2 }", "cannot start with `loss2`"),
        ("species A = 1 { growth = 1 }", "takes no `=`"),
        ("species A = 1 { growth 1", "never closed"),
        ('model "open', "no closing quote"),
        ("param a = 1 % why", "a comment starts with `#`"),
        ("param a = 1e999", "too large"),
        ("param a = 1\nparam a = 2", "the first is on line 1"),
        ("let a = b\nlet b = c\nlet c = a", "a -> b -> c -> a"),
        ("def f(a) = g(a)\ndef g(a) = f(a)\nlet b = f(1)", "f -> g -> f"),
        ("def f(a) = a + nope", "`nope`"),
        ("def f(a) = a\nlet b = f(1, 2)", "takes 1 argument"),
        ("set S = 1..2\nparam q[S] = 1\nlet a = q[0]", "runs over S (1..2)"),
        ("set S = 1..2\nparam q[S] = 1\nlet a = q", "needs 1 index"),
        ("set S = 1..2\nparam q[S] = 1\nlet a = q[j]", "no index or set member `j`"),
        ("set S = {a, b}\nset T = 1..2\nparam q[S] = 1\nlet c = sum(j in T: q[j])", "runs over S (a and b)"),
        ("param q[Grazer] = 1\nset Grazers = 1..2", "did you mean `Grazers`"),
        ("param q = 1\nlet a = q[1]", "takes no index"),
        ("set S = 1..2\nparam g[S, S] = [1, 2]", "list of rows"),
        ("param q = [1, 2]", "is a single value"),
        ("param n = 2\nset S = 1..n", "--size"),
        ("set S = 2..1", "empty"),
        ("param a = x", "depends on `x`"),
        ("param a = 1 range 2..1", "range is empty"),
        ("state z = 1", "has no equation"),
        ("d/dt z = 1", "there is no state `z`"),
        ("d/dt x = 1", "already has an equation"),
        ("species A = 1\nd/dt A = 1", "is a species, not a state"),
        ("species A = -1", "below 0"),
        ("species A = 1 { eats x at 1 }", "only a species can be eaten"),
        ("scenario s { nope = 1 }", "there is no parameter `nope`"),
        (POOL + "species A = 1 { growth R }", "has no quota of `P`"),
        (POOL + "species A = 1 { quota P fixed 1; washout 1 }", "out of a closed budget"),
        (POOL + "species A = 1 { quota P fixed 1; supply 1 }", "into a closed budget"),
        (POOL + "species A = 1 { quota P rest Q }", "it has a free pool"),
        (POOL + "species A = 1 { quota P fixed A }", "a fixed quota can depend on parameters only"),
        (POOL + "species A = 1 { quota p fixed 1 }", "did you mean `P`"),
        ("nutrient P { total 5 }\nspecies A = 1 { quota P fixed 1 }", "nowhere to keep"),
        ("nutrient P { total 5 }\nspecies A { quota P rest Q }\nspecies B { quota P rest W }", "only one species"),
        ("nutrient P { total 5; free R; inflow 1 }", "so it is closed"),
        ("nutrient P { free R }", "incomplete"),
        ("nutrient P { total R; free R }", "R -> R"),
        ("set S = 1..2\nnutrient P\nspecies A[j in S] { quota P dynamic Q = 1 uptake 1 }", "`Q[j]`"),
    ],
)
def test_one_mistake_gives_one_error_in_plain_words(text, said):
    error = errors(text + STATE)
    assert said in str(error)
    assert len(error.diagnostics) == 1


def test_an_empty_spec_is_refused():
    assert "no species or states" in str(errors("# nothing\n"))
