"""Specs as people save and type them."""

import os
import subprocess
import sys

import pytest

import stoichc

CLEAN = """\
model "Grazer’s lake – 20 °C"
param µ = 1e-3 unit "µg"   # a comment
param k = 0.004 unit "µg"
state x = 2 unit "µg"
d/dt x = -µ * x / k - k
"""
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "cr": CLEAN.replace("\n", "\r").encode(),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "tabs": CLEAN.replace(" = ", "\t=\t").rstrip().encode(),
    "pasted": CLEAN.replace("-µ * x", "−μ\u00a0× x")
    .replace('"µg"', "“µg”")
    .replace("0.0", ".0")
    .replace("e-", "E-")
    .encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_form_gives_the_same_model(form, tmp_path):
    (tmp_path / "m.stoich").write_bytes(SAVED[form])
    model = stoichc.load(tmp_path / "m.stoich")
    assert model.title == "Grazer’s lake – 20 °C" and model.show() == stoichc.loads(CLEAN).show()


@pytest.mark.parametrize(
    ("line", "right_form"),
    [
        ("param b <- 2", "="),
        ("state B; dB/dt = -B", "d/dt B"),
        ("let b = 2 A", "2 * A"),
        ("let b = 2A", "2 * A"),
        ("let b = q[0]", "1"),
        ("param b = 0,04", "0.04"),
        ("param b[S] = [0,04]", "0.04"),
        ("let b = Min(A, 1)", "`min`"),
        ("let b = q(1)", "q[1]"),
        ("let b = A²", "^2"),
        ("let b = A .* 2", "*"),
    ],
)
def test_a_habit_from_elsewhere_is_shown_the_right_form(line, right_form):
    with pytest.raises(stoichc.SpecError) as caught:
        stoichc.loads(f"set S = 1..2\nparam q[S] = 1\nspecies A {{ growth 1 - A }}\n{line}")
    first = caught.value.diagnostics[0]
    assert first.line == 4 and right_form in f"{first.message} {first.hint}"


def test_folders_with_spaces_and_chinese_in_any_locale(tmp_path):
    folder = tmp_path / "我的 模型"
    folder.mkdir()
    (folder / "湖.stoich").write_text('param a = 0.25 "*/ %s \\ \'"\nstate `藻` = 1.5\nd/dt `藻` = a', encoding="utf-8")
    script = "import locale, contextlib\nwith contextlib.suppress(locale.Error): locale.setlocale(locale.LC_ALL, '')\n"
    # The core comes from the usual cache. In the new one, two empty units are built in its stead.
    script += "import os, stoichc; stoichc.loads('state x; d/dt x = 1').simulate(until=1)\n"
    script += "os.environ['STOICHC_CACHE'] = os.environ['NEW_CACHE']\n"
    script += "from stoichc.native import build; build.load(['#include \"common.h\"'] * 2, ['-O0'])\n"
    script += "from stoichc.cli.main import main; main()"
    changes = {"LC_ALL": "de_DE.UTF-8", "NEW_CACHE": str(folder / "缓 存")}
    command = [sys.executable, "-c", script, "simulate", folder / "湖.stoich", "--until=1", "--out", folder / "果.csv"]
    subprocess.run(command, env=os.environ | changes, check=True, capture_output=True)
    assert (folder / "果.csv").read_text(encoding="utf-8").splitlines()[-1].startswith("1.0,1.7")
    assert len(list((folder / "缓 存").glob("library-*"))) == 2


def test_a_byte_that_was_pasted_into_utf_8_spoils_nothing_else(tmp_path):
    (tmp_path / "m.stoich").write_bytes(CLEAN.encode().replace("°".encode(), "°".encode("cp1252")))
    assert stoichc.load(tmp_path / "m.stoich").title == "Grazer’s lake – 20 °C"
