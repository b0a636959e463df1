import html
import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import stoichc

TRAP = "<script>document.title='hit'</script></pre>$x^$ -+"
SPEC = f'model "{TRAP}"\nparam `{TRAP}` = 1 range 0..2 "{TRAP}"\nspecies `<b>` {{ growth `{TRAP}` - 1e-9 * `<b>` }}\n'
MEASURE = """<body><iframe src="r.html" style="width: %dpx; border: 0" onload="
const page = this.contentDocument, all = name => [...page.querySelectorAll(name)];
const box = element => element.getBoundingClientRect();
document.body.textContent = JSON.stringify({
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth, title: page.title,
  pictures: all('img').map(image => image.naturalWidth), scripts: all('script, b').length,
  fractions: all('mfrac').map(f => box(f.firstChild).bottom <= box(f.lastChild).top),
})"></iframe></body>"""


def in_chromium(width):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    Path("measure.html").write_text(MEASURE % width)
    flags = ["--headless", "--no-sandbox", "--allow-file-access-from-files", "--disable-background-networking"]
    command = ["chromium", *flags, f"--user-data-dir={Path('profile').resolve()}", "--dump-dom", "measure.html"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", done.stdout, re.DOTALL)[1]))


def test_the_page_is_whole_and_fits_a_phone(cli):
    assert cli("run", "hall2004_quota", "--out", "r.html")[0] == 0
    page = Path("r.html").read_text(encoding="utf-8")
    headings = ["Food web", "Equations", "Parameters", "Time series", "Equilibria and Routh-Hurwitz"]
    headings += ["Thresholds along S", "Thresholds along L", "Outcomes over S and L", "To repeat this"]
    assert re.findall("<h2>(.*)</h2>", page) == headings and "G₁ and G₂ coexist" in page
    assert all(
        part in page for part in ("k<sub>Q</sub>", "µg P L⁻¹", "<div>A with G₁, carbon limited; uptake linear</div>")
    )
    assert page.count("<pre") == 2  # the command and the spec
    assert not re.search(r'(src|href)="(?!data:)', page) and "could not be computed" not in page
    for width in (360, 1280):
        seen = in_chromium(width)
        assert seen["overflow"] <= 0 and len(seen["pictures"]) == 4 and all(seen["pictures"] + seen["fractions"])


def test_the_recorded_command_repeats_the_run(cli):
    options = ["--scenario", "priority", "--set", "L=300", "--init", "G=2", "--without", "G[2]", "--init", "G[2]=0"]
    first = cli("run", "hall2004_base", *options, "--out", "r.html", "--json")[1]
    page = Path("r.html").read_text(encoding="utf-8")
    command, spec = (
        html.unescape(re.search(f'(?s)id="{part}">\n?(.*?)</pre>', page)[1]) for part in ("command", "spec")
    )
    Path("hall2004_base.stoich").write_text(spec, encoding="utf-8")
    assert cli(*shlex.split(command)[1:-2], "--json")[1] == first


def test_a_specs_text_stays_text(cli):
    Path("m.stoich").write_text(SPEC)
    assert cli("run", "m.stoich", "--out", "r.html")[0] == 0
    model = stoichc.load("m.stoich")
    assert all("<script" not in shown._repr_html_() for shown in (model, model.equilibria(), model.formulas()))
    assert "<script" not in model.show("latex") and r"\$x\textasciicircum{}\$" in model.show("latex")
    seen = in_chromium(360)
    assert seen["title"] == TRAP and seen["scripts"] == 0


@pytest.mark.parametrize("name", stoichc.bundled())
def test_equations_are_well_formed_mathml(name):
    for formula in re.findall("<math.*?</math>", stoichc.load(name)._repr_html_()):
        for part in ElementTree.fromstring(formula).iter():
            assert not part.tail and (part.tag in ("mi", "mn", "mo", "mtext") or not part.text)
            assert part.tag not in ("mfrac", "msub", "msup") or len(part) == 2
