"""What must hold for any spec."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stoichc

pytestmark = pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
SPECS = [re.findall(r'"[^"\n]*"|\w+|\s+|.', path.read_text(encoding="utf-8")) for path in stoichc.bundled().values()]
WORDS = sorted({word for spec in SPECS for word in spec if not word.startswith('"')})
WORDS += ["1e999", "0", "-1", '""', '"', "`", "²", "\0", "t", "event", "def", "if", "1e-320"]
EDITS = st.lists(st.tuples(st.integers(0, 10**4), st.integers(0, 3), st.sampled_from(WORDS)), min_size=1, max_size=3)


@settings(max_examples=400)
@given(st.sampled_from(SPECS), EDITS)
def test_a_mutated_spec_gives_a_model_or_a_stoich_error(words, edits):
    words = list(words)
    for place, dropped, word in edits:
        words[place % len(words) : place % len(words) + dropped] = [word]
    with contextlib.suppress(stoichc.StoichError):
        model = stoichc.loads("".join(words))
        assert len(model.initial) == len(model.states) and model.show() and model._repr_html_()


def food_web(random):
    """Two producers and up to three eaters on one nutrient. Returns the spec, and the formula of its budget."""

    def number(low, high):
        return f"{random.uniform(low, high):.3f}"

    closed, total, lines, held = random.random() < 0.5, number(2, 20), [], ["R"]
    washout = "" if closed else "; washout 0.1"
    lines.append(
        f"nutrient N {{ {f'total {total}; free R' if closed else f'free R = 1; inflow 0.1 * {total}; outflow 0.1'} }}"
    )
    for n in range(2):
        if random.random() < 0.5:
            quota, uptake = f"Q{n}", f"{number(0.05, 0.2)} * R / ({number(0.5, 2)} + R)"
            life = f"dynamic Q{n} = 0.05 uptake {uptake}; growth {number(0.6, 1.2)} * (1 - 0.01 / Q{n})"
        else:
            quota = number(0.02, 0.06)
            life = f"fixed {quota}; growth min(nutrient: {number(0.3, 1)} * R, light: {number(0.5, 1)})"
        lines += [f"producer X{n} = 1 {{ quota N {life}; loss {number(0.05, 0.2)}{washout} }}", f"let c{n} = {quota}"]
        held.append(f"c{n} * X{n}")
    for n in range(2, 2 + random.integers(1, 4)):
        food, rate = random.integers(n), number(0.005, 0.03)
        growth = f"0.6 * {rate} * X{food} * min(carbon: 1, nutrient: c{food} / c{n})"
        life = f"quota N fixed c{n}; eats X{food} at {rate}; growth {growth}; loss {number(0.05, 0.2)}{washout}"
        lines += [f"grazer X{n} = 1 {{ {life} }}", f"param c{n} = {number(0.04, 0.1)}"]
        held.append(f"c{n} * X{n}")
    return "\n".join([*lines, f"let budget = {' + '.join(held)}"]), float(total), closed


def test_random_webs_keep_their_budgets_and_settle_on_listed_outcomes():
    settled = 0
    for seed in range(30):
        text, total, closed = food_web(np.random.default_rng(seed))
        model = stoichc.loads(text)
        run = model.simulate(points=[0, 1, 5, 20, 29_000, 29_937, 30_000])
        start = total if closed else run["budget"][0]
        assert run["budget"] == pytest.approx(total + (start - total) * np.exp(-0.1 * run.t), rel=1e-6), text
        assert (run.y >= 0).all() and (run["R"] >= -1e-9).all(), text
        if np.allclose(run.y[-3:], run.y[-1], rtol=1e-6, atol=1e-12):
            settled += 1
            assert any(np.allclose(e.y, run.y[-1], rtol=1e-4, atol=1e-9) for e in model.equilibria().outcomes), text
    assert settled >= 15
