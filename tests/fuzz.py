"""Coverage-guided fuzzing of what reads users' files. Needs atheris, and is not part of the test run.

Usage: python tests/fuzz.py specs|tables CORPUS_FOLDER -max_total_time=600
Any input must give a model or a StoichError.
"""

import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["stoichc"]):
    import stoichc
    import stoichc.compiler.emit
    import stoichc.compiler.lowering.spec
    import stoichc.language.spec_tables.forcing
    import stoichc.language.units.check
    from stoichc.analysis.sweeps.run_table import read_runs
    from stoichc.language.tables import open_data

FORCED = 'time unit "day"\nparam S = 1\nforcing f = table "t.csv" column "S"\nstate x\nd/dt x = f * S\n'
TABLES = [
    "t,S\n0,1.5\n2,3e-2\n",
    'sep=;\n"date";"S (mg)"\n01.02.2020;1,5\n14.02.2020;NA\n15.03.2020;1.234,5\n',
    "t\tS\tx\n2020-01-01 10:00\t1\t2\n2020-02-01T00:00:00Z\t2\t3\n",
    '"S" "x"\n"1" 2 3\n"2" 4 5\n',
    'id,year,month,note,S\n,,,,mg/L\n1,2021,Dec,"a\nb",-9999\n2,2022,Jan,,#REF!\n',
]


def spec(folder, data):
    (folder / "m.stoich").write_bytes(data)
    with contextlib.suppress(stoichc.StoichError):
        model = stoichc.load(folder / "m.stoich")
        model.show(), model.show("latex"), model.initial


def table(folder, data):
    (folder / "t.csv").write_bytes(data)
    with contextlib.suppress(stoichc.StoichError):
        stoichc.load(folder / "forced.stoich")
    with contextlib.suppress(stoichc.StoichError):
        read_runs(stoichc.loads("param S = 1; state x; d/dt x = S")._setting, folder / "t.csv")
    with contextlib.suppress(stoichc.StoichError):
        open_data(folder / "t.csv", ["S"], "column `S`").clock(time_unit="day", epoch=None)


if __name__ == "__main__":
    warnings.simplefilter("ignore", stoichc.StoichWarning)
    of_specs, corpus = sys.argv.pop(1) == "specs", Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate([path.read_text() for path in stoichc.bundled().values()] if of_specs else TABLES):
        (corpus / f"seed{number}").write_text(seed)
    with tempfile.TemporaryDirectory() as made:
        (Path(made) / "forced.stoich").write_text(FORCED)
        atheris.Setup(sys.argv, lambda data: (spec if of_specs else table)(Path(made), data))
        atheris.Fuzz()
