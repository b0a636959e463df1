import gc
import io
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stoichc


@pytest.fixture(scope="module")
def model():
    return stoichc.load("hall2004_quota")


def test_names_and_values(model):
    assert model.states == ("A", "Q", "G[1]", "G[2]")
    assert model.initial.tolist() == [20, 0.01, 1, 1] and model.initial["Q"] == 0.01
    assert dict(model.initial)["G[2]"] == 1 and type(model.initial * 2) is np.ndarray
    assert stoichc.load("hall2004_quota", scenario="priority").params["q[1]"] == 0.06


def test_with_params_gives_a_new_model_on_the_same_code(model):
    other = model.with_params({"q": 0.05, "r[ 2 ]": 0.5}, S=3, delta=[1, 2])
    assert [other.params[k] for k in ("q[1]", "q[2]", "r[2]", "S", "delta[2]")] == [0.05, 0.05, 0.5, 3, 2]
    assert model.params["S"] == 12 and other._setting.code is model._setting.code
    matrix = stoichc.load("herbivore_ratio").with_params({"g": [[1, 2], [3, 4]], "QV[1, R2]": 9}).params
    assert (matrix["g[2,1]"], matrix["QV[1,R2]"]) == (3, 9)


def test_a_parameter_follows_its_formula_until_it_is_set():
    model = stoichc.loads("param a = 1; param b = 2 * a; param c = b + 1\nstate x = c; d/dt x = c")
    assert model.with_params(a=5).params == {"a": 5, "b": 10, "c": 11}
    pinned = model.with_params(b=7).with_params(a=5)
    assert pinned.params["c"] == pinned.initial[0] == pinned.rhs(0, [0])[0] == 8


def test_a_model_cannot_be_changed(model):
    with pytest.raises(AttributeError):
        model.states = ()
    with pytest.raises(TypeError):
        model.params["S"] = 1
    model.initial[0] = 99
    assert model.initial[0] == 20


def test_threads_share_a_model(model):
    def final(S):
        return model.with_params(S=S).simulate(until=200).y[-1].tolist()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(final, range(2, 30))) == [final(S) for S in range(2, 30)]


def test_a_model_pickles_to_another_process(model):
    changed = model.with_params(S=5).without("G[2]")
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).simulate(until=50).y[-1].tolist())"
    done = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(changed), capture_output=True, check=True)
    assert done.stdout.decode().strip() == str(changed.simulate(until=50).y[-1].tolist())


def test_a_pickle_names_one_function_and_holds_plain_data():
    model = stoichc.load("hall2004_pool", sizes={"Grazers": 3}).with_params(S=5).without("G[2]")
    named = []

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            named.append(f"{module}.{name}")
            return super().find_class(module, name)

    copy = Watcher(io.BytesIO(pickle.dumps(model))).load()
    assert named == ["stoichc.model.unpickle"]
    assert (copy.params, copy.states, dict(copy.initial)) == (model.params, model.states, dict(model.initial))


def test_a_pickle_of_a_later_format_is_refused_by_name(model):
    unpickle, [stored] = model.__reduce__()
    with pytest.raises(stoichc.InputError, match="pickled by stoichc 9"):
        unpickle(stored | {"format": 99, "release": "9.0.0"})


def test_results_pickle(model):
    for result in (model.run(), model.equilibria()[-1], model.simulate()):
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_fit_for_solve_ivp(model):
    solved = solve_ivp(model.rhs, (0, 20), model.initial, "Radau", jac=model.jacobian, rtol=1e-9, atol=1e-12)
    assert solved.y[:, -1] == pytest.approx(model.simulate(until=20).y[-1], rel=1e-6)
    assert (
        model.rhs(0, np.array([20, 0, 1, 0, 1, 0, 1, 0])[::2]).tolist() == model.rhs(0, [20.0, 1.0, 1.0, 1.0]).tolist()
    )


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda m: m.with_params(kq=1), "did you mean `kQ`"),
        (lambda m: m.with_params({"q[3]": 1}), r"the model has q\[1\], q\[2\]"),
        (lambda m: m.with_params(q=[1, 2, 3]), "one number or 2"),
        (lambda m: m.with_params(S=float("nan")), "finite"),
        (lambda m: m.with_params(S="3"), "must be a number"),
        (lambda m: m.with_params(A=3), "is a state"),
        (lambda m: m.with_params(S=-1).equilibria(), "0 or more"),
        (lambda m: m.without("Q"), "no species `Q`"),
        (lambda m: m.without("A").simulate(init={"A": 1}), "left out"),
        (lambda m: m.rhs(0, [1, 2]), "one value for each"),
        (lambda m: m.simulate(until=0), "above 0"),
        (lambda m: m.simulate(points=1), "at least 2"),
        (lambda m: m.simulate(points=[3, 1]), "rises"),
        (lambda m: m.simulate(points=10**12), "limit"),
        (lambda m: m.simulate(rtol=0), "above 0"),
        (lambda m: m.simulate(atol=-1), "0 or more"),
        (lambda m: m.simulate(method="lsoda"), "did you mean `LSODA`"),
        (lambda m: m.simulate()["r1"], "there is no"),
        (lambda m: stoichc.load("hall2004_qouta"), "did you mean `hall2004_quota`"),
        (lambda m: stoichc.load("hall2004_quota", scenario="x"), "there is only priority"),
        (lambda m: stoichc.load("hall2004_quota", sizes={"Grazer": 3}), "did you mean `Grazers`"),
        (lambda m: stoichc.load("hall2004_quota", sizes={"Grazers": 3}), "needs a list of 3"),
    ],
)
def test_bad_input_is_named(model, call, said):
    with pytest.raises(stoichc.InputError, match=said):
        call(model)


def test_arrays_of_any_kind_reach_c_as_doubles():
    model = stoichc.load("hall2004_quota")
    y = np.array([20, 1, 2, 3])
    expected = model.rhs(0, y.astype(float))
    for given in (y, y.astype(np.float32), y.astype(">f8"), np.repeat(y, 2).astype(float)[::2], tuple(y)):
        assert np.array_equal(model.rhs(0, given), expected)
    values = np.arange(2, 14).reshape(3, 4).T[::-1]
    assert np.array_equal(model.sweep({"S": values}, until=1).y, model.sweep({"S": values.ravel() * 1.0}, until=1).y)


@pytest.mark.parametrize(
    "value", [np.nan, np.inf, -1, 0, "x", None, [], [1, 2, 3], 1j, pytest.param(10**400, id="huge")]
)
def test_a_bad_number_gives_a_result_or_a_stoich_error(value):
    model = stoichc.load("hall2004_base")
    calls = [
        *(lambda name=name: model.simulate(**{name: value}) for name in ("until", "points", "rtol", "atol", "init")),
        *(lambda name=name: model.sweep({"S": [1]}, **{name: value}) for name in ("until", "threads", "window")),
        *(lambda name=name: model.with_params({name: value}).run() for name in ("S", "q", "kQ", "f")),
        lambda: model.simulate(init={"A": value}),
        lambda: model.sweep({"S": value}, until=1),
        lambda: model.equilibria(max_species=value),
        lambda: model.thresholds("S", 0, value),
        lambda: model.outcome_map({"S": value, "L": [1, 2]}),
        lambda: model.rhs(value, value),
        lambda: model.jacobian(value, [1, 1, 1]),
        lambda: model.without(value),
    ]
    refused = 0
    for call in calls:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", stoichc.StoichWarning)
            try:
                call()
            except stoichc.StoichError:
                refused += 1
    assert refused >= 3


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_models_and_calls_do_not_leak():
    def memory():
        gc.collect()
        return int(Path("/proc/self/statm").read_text().split()[1]) * 4096

    def work(count):
        for number in range(count):
            model = stoichc.loads(f"param a = {number}; state x = 1; d/dt x = a - x")
            model.simulate(until=1), model.equilibria(), [model.rhs(0, [1.0]) for _ in range(100)]

    work(100)
    before = memory()
    work(1000)
    assert memory() - before < 5e6
