import json
import re
from pathlib import Path

from pygments.lexers import get_lexer_for_filename
from pygments.token import Comment, Error, Keyword, Name, Number, String

import stoichc

ROOT = Path(__file__).parents[2]


def test_pygments_finds_the_lexer_and_reads_every_spec():
    lexer = get_lexer_for_filename("m.stoich")
    tokens = set(lexer.get_tokens('param loss = 1e-3 unit "g" # why'))
    assert {(Keyword, "param"), (Name, "loss"), (Number, "1e-3"), (String, '"g"'), (Comment.Single, "# why")} <= tokens
    for path in stoichc.bundled().values():
        assert Error not in dict(lexer.get_tokens(path.read_text(encoding="utf-8")))


def test_both_grammars_know_every_keyword():
    rules = re.sub("//.*", "", (ROOT / "grammar" / "stoich.lark").read_text())
    keywords = set(re.findall(r'"([a-z]{2,})"', rules)) - {"dt"}
    patterns = json.loads((ROOT / "editors" / "stoich.tmLanguage.json").read_text())["patterns"]
    lexer = get_lexer_for_filename("m.stoich")
    for word in keywords:
        assert next(lexer.get_tokens(f"{word} x")) == (Keyword, word)
        assert any(re.fullmatch(pattern["match"], word) for pattern in patterns)
