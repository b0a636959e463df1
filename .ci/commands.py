"""The main commands, for `.ci/oldest`. They share one process, as loading the libraries takes longer than most."""

import contextlib
import io
import os
import shlex
import subprocess
import sys
import time
import urllib.request
from pathlib import Path
from unittest import mock

import distributed
import pygments
from pygments.formatters import HtmlFormatter

from stoichc import load
from stoichc.cli.console import progress_bar
from stoichc.cli.main import main
from stoichc.output.lexer import StoichLexer


def stoichc(line):
    print(f"oldest: stoichc {line}", flush=True)
    with (
        open("output.txt", "w+", encoding="utf-8") as output,
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(output),
    ):
        try:
            main(shlex.split(line))
        except SystemExit as leaving:
            status = leaving.code
        output.seek(0)
        printed = output.read()
    assert not status, printed
    return printed


stoichc("--version")
stoichc("--help")
stoichc("doctor")
stoichc("completion bash")
stoichc("new web.stoich")
stoichc("check web.stoich")
stoichc("show web.stoich --latex")
assert "A and G coexist" in stoichc("run web.stoich --out report.html")
stoichc("simulate web.stoich --method LSODA --log --out run.png --out run.parquet --out run.nc")
stoichc("sweep web.stoich --vary S=1:30:8 --vary d=0.1:0.2:8 --window 10 --out grid.svg --out grid.nc --out grid.csv")
stoichc("sweep web.stoich --vary S=1:30 --samples 16 --json")
stoichc("equilibria web.stoich --out equilibria.pdf --out equilibria.parquet")
stoichc("thresholds rosenzweig_macarthur --along k=0.5:3.2 --steps 40 --cycles --out diagram.png")
stoichc("map web.stoich --vary S=1:30:8 --vary d=0.1:0.2:8 --out map.png --out map.nc")
stoichc("attractor rosenzweig_macarthur --out cycle.png")
stoichc("assembly web.stoich --out graph.png")
stoichc("isoclines web.stoich --out plane.png")
stoichc("sensitivity web.stoich --out signs.png")
stoichc("formulas web.stoich --out appendix.tex")
assert "A and G coexist" in stoichc("run droop_column --size z=80 --out column.png --out column.nc")
stoichc("sobol web.stoich --vary S=1:30 --vary d=0.1:0.2 --samples 64 --until 20 --out shares.png")
stoichc(
    "fit diatom_cultures --data diatom_cultures.csv --by culture --fit r,kP,kSi --starts 4 --posterior 200 "
    "--outcomes --draws 20 --out fit.html"
)
stoichc("export web.stoich --out web.xml")
stoichc("import web.xml --out imported.stoich")
stoichc("simulate imported.stoich --until 10")

# The command would serve until it is stopped.
with (
    load("web.stoich").explore() as page,
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(page.url) as served,
):
    assert b"Bifurcation diagram" in served.read()

# No command reaches these without a terminal, a highlighter or a cluster.
assert "<span" in pygments.highlight("param S = 1", StoichLexer(), HtmlFormatter())
assert distributed.Client.get_executor
with (
    contextlib.redirect_stderr(io.StringIO()),
    mock.patch.object(sys.stderr, "isatty", lambda: True),
    progress_bar("oldest") as progress,
):
    time.sleep(0.6)
    progress(1, 2)

# Zig builds a sweep's kernel as usual. It builds the core without its optimiser, in a quarter of the time.
os.environ |= {"CC": f"{sys.executable} -m ziglang cc", "STOICHC_CFLAGS": ""}
Path("zig.stoich").write_text(Path("web.stoich").read_text(encoding="utf-8") + "# not yet built", encoding="utf-8")
stoichc("sweep zig.stoich --vary S=1:30:64 --until 100")
unoptimised = os.environ | {"STOICHC_CFLAGS": "-O0 -fno-sanitize=undefined"}
command = [sys.executable, "-m", "stoichc", "run", "zig.stoich"]
assert "A and G coexist" in subprocess.check_output(command, env=unoptimised, text=True)
