"""The papers' tables, against the signs that were printed."""

import runpy
from pathlib import Path

import pytest

import stoichc

ROOT = Path(__file__).parents[1]
PAPERS = runpy.run_path(str(ROOT / "examples" / "papers.py"))


def cells(table, first):
    return [[cell.strip() for cell in line.split("|")[first:-1]] for line in table.splitlines()[4:]]


def test_table_b1_as_printed_but_for_two_signs():
    printed = ["0-00", "++00", "+---", "0000", "---+", "++0-", "+---", "0000"]
    printed[1] = "++--"
    assert ["".join(row) for row in cells(PAPERS["table_b1"](), 3)] == printed


def test_table_a2_as_printed_but_for_grazers_and_light():
    printed = ["+-+-", "+0+0", "+-0-", "-+0+", "0---", "0+++", "000+", "0000", "+-0-", "0000", "0---", "0000"]
    rows = cells(PAPERS["table_a2"](), 3)
    assert ["".join([*row[:3], row[-1]]) for row in rows] == printed
    assert [row[3] for row in rows[2:8]] == ["+", "+", "+", "+", "+, -", "-, +"]


def test_the_docs_hold_the_computed_tables():
    assert (ROOT / "docs" / "figures" / "tables.md").read_text(encoding="utf-8") == PAPERS["tables"]()


def test_the_corrections_that_the_reference_files_do_not_hold():
    chain = stoichc.load("hall2004_quota").without("G[2]").with_params(r=0)
    [saturation] = chain.thresholds("S", 9, 12, steps=10).thresholds
    top = 500 / 536
    assert saturation.at == pytest.approx(1.4 + 0.875 + 0.04 * top * 0.027 / (0.004 * (top * 0.004 + 0.027)))
    [outcome] = stoichc.load("hall2006_inedible").with_params(S=3).equilibria().outcomes
    assert outcome["Q"] == pytest.approx(0.00580263, abs=5e-9)
