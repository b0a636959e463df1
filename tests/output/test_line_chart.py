import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from stoichc.output import pages
from stoichc.output.figures import line_chart


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (-0.3, 1.05, ["0.0", "0.5", "1.0"]),
        (0, 1, ["0.00", "0.25", "0.50", "0.75", "1.00"]),
        (-210, 10, ["−200", "−100", "0"]),
        (1e-9, 3.1e-9, ["1e−9", "2e−9", "3e−9"]),
        (100.001, 100.004, ["100.001", "100.002", "100.003", "100.004"]),
    ],
)
def test_ticks_are_round_and_distinct(low, high, labels):
    assert list(line_chart.ticks(low, high, 4).values()) == labels


@pytest.mark.parametrize("values", [[0, 0, 0], [1, np.nan, 2], [np.inf] * 3, [1e-320, 0, 0], [5, 5, 5 + 1e-15]])
def test_any_values_give_a_sound_picture(values):
    panel = line_chart.Panel("<b> (g)", 100, [line_chart.Line("a&b", "#000", np.array(values, float))])
    text = pages.render("line_chart.svg", **line_chart.lay_out(["</svg>"], np.arange(3.0), "t", [panel]))
    assert {"</svg>", "<b>", "a&b"} <= {part.text for part in ElementTree.fromstring(text)}
    assert "nan" not in text and "inf" not in text


def test_a_report_without_diagrams_loads_no_matplotlib(tmp_path):
    script = "import sys, stoichc; stoichc.load('hall2004_seasonal').run().save(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, tmp_path / "r.html"], text=True)
    assert "matplotlib" not in loaded.split()
