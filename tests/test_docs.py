"""The examples in the docs must work."""

import re
import shlex
from pathlib import Path

import pytest

import stoichc

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "stoich":
            file = re.match(r"# (\w+\.stoich)", code)
            Path(file[1] if file else "example.stoich").write_text(code, encoding="utf-8")
            assert stoichc.loads(code).states
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in re.findall(r"^stoichc (.*)$", code, re.MULTILINE):
                status, _, said = cli(*shlex.split(line, comments=True))
                assert status == 0, said
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists()
