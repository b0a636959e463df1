"""Highlighting for Pygments, and so for Sphinx, MkDocs and minted."""

from typing import ClassVar

from pygments.lexer import RegexLexer, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text

from stoichc.compiler.lowering.expressions import BUILT_IN

_STATEMENTS = (
    "model source time set param let def state producer grazer consumer species nutrient scenario forcing event "
    "growth loss washout supply eats quota total free inflow outflow "
    "detritus patches becomes births decay holds layers mixing sinks surface bottom disperses links"
)
_CLAUSES = (
    "unit range for in at fixed dynamic rest uptake every from when table column dates repeat hold "
    "to waste as out where start missing sheet"
)


class StoichLexer(RegexLexer):
    name = "Stoich"
    aliases: ClassVar = ["stoich", "stoichc"]
    filenames: ClassVar = ["*.stoich"]
    tokens: ClassVar = {
        "root": [
            (r"\s+", Text.Whitespace),
            (r"#.*", Comment.Single),
            (r'["“„][^"“”\n]*["“”]?', String),
            (r"`[^`\n]*`", Name),
            (r"d/dt\b", Keyword),
            (words(("if", "then", "else", "and", "or", "not"), suffix=r"\b"), Keyword),
            (words(BUILT_IN, suffix=r"(?=\()"), Name.Builtin),
            # These are names too, where an operator or a bracket follows.
            (words([*_STATEMENTS.split(), *_CLAUSES.split()], suffix=r"\b(?![ \t]*[=*/^+,)\]]|\[)"), Keyword),
            (r"([0-9]+(\.(?!\.)[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?", Number),
            (r"\w+", Name),
            (r"[()\[\]{},;:]", Punctuation),
            (r"\.\.|.", Operator),
        ]
    }
