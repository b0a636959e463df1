"""sympy's formulas as a spec would write them, or in LaTeX. A sum starts with a positive term if it can."""

from collections.abc import Mapping
from typing import Any

from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from stoichc.analysis.symbolic.algebra import Expr


class _PlusFirst:
    def _as_ordered_terms(self, expr: Expr, order: Any = None) -> list[Expr]:
        return sorted(expr.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())


class _Text(_PlusFirst, StrPrinter):
    def _print_Exp1(self, expr: Expr) -> str:
        return "exp(1)"


class _Latex(_PlusFirst, LatexPrinter):
    pass


def as_text(expr: Expr) -> str:
    return str(_Text().doprint(expr)).replace("**", "^")


def as_latex(expr: Expr, names: Mapping[Expr, str]) -> str:
    return str(_Latex({"symbol_names": names, "ln_notation": True, "mul_symbol": r"\, "}).doprint(expr))
