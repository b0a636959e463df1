import json
import os
import secrets
import subprocess
import sys
import time

import pytest

from tests.explore.driving import POND, opened, plotted, reached, settled, slide

CELLS = [
    f"import stoichc\npage = stoichc.loads({POND!r}).explore({{'t': [0, 5, 10], 'A': [1, 7, 4]}})\npage",
    "print('K is', page.model.params['K'])",
]
IS_READY = """() => {
  const context = window.jupyterapp?.shell.currentWidget?.sessionContext;
  return context?.isReady && context.kernelDisplayStatus === "idle";
}"""
RUN_A_CELL = "() => jupyterapp.commands.execute('notebook:run-cell-and-select-next')"


def test_a_notebook_shows_the_page_and_reads_it_back(tmp_path):
    cells = [
        {"cell_type": "code", "id": f"c{at}", "source": text, "metadata": {}, "outputs": [], "execution_count": None}
        for at, text in enumerate(CELLS)
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python"}}
    (tmp_path / "pond.ipynb").write_text(
        json.dumps({"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 5})
    )
    token, folders = secrets.token_hex(8), ("CONFIG", "DATA", "RUNTIME")
    private = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in folders} | {
        "IPYTHONDIR": str(tmp_path / "ipython")
    }
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"]
    options += ["--expose-app-in-browser", "--LanguageServerManager.autodetect=False"]
    command = [sys.executable, "-m", "notebook", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | private, stderr=subprocess.DEVNULL) as jupyter:
        try:
            while not (found := [file for file in tmp_path.glob("RUNTIME/jpserver-*.json") if file.stat().st_size]):
                assert jupyter.poll() is None
                time.sleep(0.1)
            with opened(f"{json.loads(found[0].read_text())['url']}notebooks/pond.ipynb?token={token}") as notebook:
                notebook.wait_for_function(IS_READY)
                notebook.evaluate(RUN_A_CELL)
                page = notebook.wait_for_selector(".jp-OutputArea iframe").content_frame()
                settled(page)
                slide(page, "K", 20)
                assert reached(page) == pytest.approx([4, 8]) and plotted(page)[0][-1] == 10
                dots = "() => [...Bokeh.documents[0].get_model_by_name('observations').data_source.data.y]"
                assert page.evaluate(dots) == [1, 7, 4]
                notebook.evaluate(RUN_A_CELL)
                notebook.wait_for_selector(".jp-OutputArea-output:has-text('K is 20.0')")
        finally:
            jupyter.terminate()
