"""Installs the peers in an environment of their own, runs every side in turn, and prints the tables.

Usage: python3 benchmarks/run.py [PART ...], with parts from: the list PARTS.
Use an idle machine. The peers need gfortran, R with deSolve, and AUTO (on Debian: gfortran r-cran-desolve auto-07p).
Those of `fitting` need g++ instead: AMICI is built from source, which takes some minutes, with SWIG, CMake and BLAS
from PyPI. `page` needs Chromium alone.
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv-peers"
PEERS = ["antimony", "CyRK", "heyoka", "libroadrunner", "numbalsoda"]
FITTING_PEERS = ["amici>=1", "antimony", "casadi", "fides", "petab", "pypesto>=0.7"]
PARTS = ["single", "sweeps", "kernel", "diagrams", "scaling", "proof", "large", "fitting", "page"]
# The Debian package of each tool.
TOOLS = {"gfortran": "gfortran", "Rscript": "r-cran-desolve", "auto-07p": "auto-07p"}
FITTING_TOOLS = {"g++": "g++"}


def enter_environment(parts):
    peers, tools = ([], {}) if {*parts} <= {"fitting", "page"} else (PEERS, TOOLS)
    if "fitting" in parts:
        peers, tools = peers + FITTING_PEERS, tools | FITTING_TOOLS
    if "page" in parts:
        peers, tools = [*peers, "bokeh", "playwright"], tools | {"chromium": "chromium"}
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        packages = " ".join(tools[tool] for tool in missing)
        sys.exit(f"the peers need {' and '.join(missing)}; on Debian: apt-get install {packages}")
    python = ENVIRONMENT / "bin" / "python"
    if not python.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "-q", "--only-binary", "heyoka", *peers, "-e", ROOT], check=True)
    os.execv(python, [python, *sys.argv])


def main(parts):
    if "page" in parts:
        import live_page

        print(live_page.table(), end="\n\n", flush=True)
    if parts != ["page"]:
        beside_peers(parts)


def beside_peers(parts):
    import cases
    import cycles
    import diagrams
    import features
    import fitting
    import large
    import peak
    import proof
    import races
    import scaling

    runs = {"one run": races.race(cases.SINGLE, 201)} if "single" in parts else {}
    for case in cases.SWEEPS if "sweeps" in parts else ():
        figure = ROOT / "docs" / "figures" / "work_precision.png" if case is cases.QUOTA else None
        runs[case.name] = races.race(case, figure=figure)
    if runs:
        print(races.report(runs), end="\n\n", flush=True)
    if "kernel" in parts:
        print(
            scaling.report(peak.nearness, scaling.threads_and_widths, features.features, features.webs),
            end="\n\n",
            flush=True,
        )
    for table in diagrams.tables() if "diagrams" in parts else ():
        print(table, end="\n\n", flush=True)
    if "scaling" in parts:
        print(scaling.report(scaling.whole_process, scaling.growth, scaling.maps, cycles.shooting))
    if "proof" in parts:
        print(scaling.report(proof.cost, proof.reach))
    if "large" in parts:
        print(races.report(dict(large.races())), scaling.report(large.growth), sep="\n\n")
    for table in fitting.races() if "fitting" in parts else ():
        print(table, end="\n\n", flush=True)


if __name__ == "__main__":
    asked = sys.argv[1:] or PARTS
    if unknown := [part for part in asked if part not in PARTS]:
        sys.exit(f"there is no part `{unknown[0]}`; the parts are {' '.join(PARTS)}")
    if Path(sys.prefix).resolve() != ENVIRONMENT.resolve():
        enter_environment(asked)
    main(asked)
