"""Sets, vectors and matrices from tables."""

import pickle

import pytest

import stoichc

NAMED = 'set S = table "traits.csv" column "species"\n'
TRAITS = 'species,mass\nDaphnia magna,2\n"Bosmina, small",0.5\n'
MASS, DIET = 'param m[S] = table "t.csv" column "mass"\n', 'param A[S, S] = table "t.csv"\n'


@pytest.fixture
def load(tmp_path):
    def load(spec, table):
        (tmp_path / "traits.csv").write_text(TRAITS)
        (tmp_path / "t.csv").write_text(table)
        (tmp_path / "web.stoich").write_text(spec + "species B[S]")
        return stoichc.load(tmp_path / "web.stoich")

    return load


@pytest.mark.parametrize(
    "table",
    [
        TRAITS,
        "id;name;Mass\n1;Bosmina, small;0,5\n2;Cyclops;NA\n3;Daphnia  magna;2\n",
        '"","mass"\n"Bosmina, small",0.5\n"Daphnia magna",2\n',
        "name\tmass\n\tmg\nBosmina, small\t0.5\nDaphnia magna\t2\n",
        "mass\n2\n0.5\n",
    ],
)
def test_a_vector_goes_by_name_if_it_has_names(load, table):
    assert load(NAMED + MASS, table).params == {"m[Daphnia magna]": 2, "m[Bosmina, small]": 0.5}


@pytest.mark.parametrize(
    ("members", "table"),
    [
        ("{a, b}", "eater,b,a\nb,4,3\na,2,1\n"),
        ("{a, b}", '"b" "a"\n"a" 2 1\n"b" 4 3\n'),
        ("{a, b}", "b,a\n4,3\n2,1\n"),
        ("{a, b}", "b;4;3\na;2;1\n"),
        ("{a, b}", ",c,a,b\na,9,1,2\nc,9,9,9\nb,9,3,4\n"),
        ("{a, b}", "Diets,,,\neater,,B,A\nb,,4,3\na,,2,1\n"),
        ("{a, b}", "1\t2\n3\t4\n"),
        ("1..2", "1,2\n3,4\n"),
        ("1..2", ",2,1\n2,4,3\n1,2,1\n"),
        ("1..2", '"","V1","V2"\n"1",1,2\n"2",3,4\n'),
    ],
)
def test_a_matrix_goes_by_its_edges_if_it_has_them(load, members, table):
    assert list(load(f"set S = {members}\n" + DIET, table).params.values()) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("spec", "table", "words"),
    [
        (NAMED + MASS, "species,mass\nDaphnia magna,2\nBosmina smal,1\n", "no row for `Bosmina, small`.*did"),
        (NAMED + MASS, "species,mass\nx,2\ny,1\n", "no row for `Daphnia magna`"),
        (NAMED + MASS, TRAITS + "Daphnia magna,3\n", "more than one row for `Daphnia magna`"),
        (NAMED + MASS, TRAITS.replace("0.5", ""), "line 3: it has no value in the column `mass`"),
        (NAMED + MASS, TRAITS.replace("0.5", "#DIV/0!"), "line 3: `#DIV/0!` in the column `mass` is not a number"),
        ("set S = 1..3\n" + MASS, '"","id","mass"\n"1",3,30\n"2",1,10\n"3",4,40\n', "no row for `2`"),
        ("set S = {a, b}\n" + MASS, "prey,eater,mass\na,b,1\nb,a,2\n", "`prey` and `eater` each name the members"),
        (NAMED + MASS, "mass\n1\n2\n3\n", "3 rows, but the set `S` has 2"),
        ("set S = {a, b}\n" + DIET, ",a,c\na,1,2\nb,3,4\n", "no column for `b`"),
        ("set S = {a, b}\n" + DIET, "2021,5,5\neater,b,a\nb,4,3\na,2,1\n", "line 2: it has text where"),
        ("set S = {a, b}\n" + DIET, "1,2\n3\n4,5\n", "line 2: it has 1 values"),
        ('\nset S = table "t.csv" column "s"\n', "s\nx\ny\nx\n", "line 4: `x` is on line 2 too"),
    ],
)
def test_a_table_that_does_not_fit_is_refused_at_its_place(load, spec, table, words):
    with pytest.raises(stoichc.SpecError, match=words) as refusal:
        load(spec, table)
    assert [(error.code, error.line) for error in refusal.value.diagnostics] == [("table", 2)]


def test_any_name_can_be_used_and_a_pickle_keeps_the_tables(load, tmp_path):
    spec = NAMED + MASS + 'param first = m["Daphnia magna"] + m[`Bosmina, small`]\n'
    stored = pickle.dumps(load(spec, TRAITS).with_params({"m[Bosmina, small]": 1}).without("B[Daphnia magna]"))
    assert load(spec, TRAITS.replace("2", "7")).params["first"] == 7.5
    model = pickle.loads(stored)
    assert model.with_params({'m["Bosmina, small"]': 4}).simulate(1, 3)["m[Bosmina,small]"].tolist() == [4, 4, 4]
    assert model.params["first"] == 3 and dict(model.initial) == {"B[Daphnia magna]": 0, "B[Bosmina, small]": 1}
