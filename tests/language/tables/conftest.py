from pathlib import Path

import pytest

from stoichc.compiler.driver import Spec, lower, read_tables


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def lowered():
    """The system of a spec's lines, with these files beside it. Nothing is built."""

    def lowered(lines, **files):
        for name, text in files.items():
            Path(f"{name}.csv").write_text(text, encoding="utf-8")
        return lower(read_tables(Spec(f"{lines}\nstate x = 0\nd/dt x = 1", "web.stoich", ()), Path()))

    return lowered


@pytest.fixture
def forcing(lowered):
    def forcing(table, options="", column="temp", above=""):
        return lowered(f'{above}\nforcing F = table "t.csv" column "{column}" {options}', t=table).forcings[0]

    return forcing
