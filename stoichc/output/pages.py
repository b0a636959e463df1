"""What the report and notebooks share: templates in which a spec's text is always escaped, and figures."""

import base64
import functools
import io
import re
from typing import TYPE_CHECKING

import jinja2
from markupsafe import Markup, escape

from stoichc.analysis.setting import Setting
from stoichc.errors import InputError
from stoichc.output import typeset
from stoichc.output.equations import mathml, written
from stoichc.output.figures import Drawing, figure_of, pieces
from stoichc.output.links import one_place, vanishing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_EQUATIONS = 80
_MANY_PARAMETERS = 200


@functools.cache
def _templates(package: str) -> jinja2.Environment:
    loader = jinja2.PackageLoader(package)
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.undefined = jinja2.StrictUndefined
    templates.filters |= {"tspans": _tspans, "symbol": typeset.name_html, "unit": typeset.unit}
    templates.filters["prose"] = jinja2.pass_context(lambda page, text: typeset.prose_html(page["setting"], text))
    templates.filters["mathematics"] = typeset.mathematics_html
    templates.filters["with_code"] = _with_code
    return templates


def _with_code(message: str) -> Markup:
    """A message has names and options in backticks."""
    return Markup(re.sub("`([^`]*)`", r"<code>\1</code>", escape(message)))


def _tspans(label: str) -> Markup:
    """A figure's label in SVG. Not every browser can shift a baseline, so the text steps down and up again."""
    first, *rest = pieces(label)
    step = Markup('<tspan dy="0.3em" font-size="70%">{}</tspan><tspan dy="-0.21em">{}</tspan>')
    return Markup().join([first, *(step.format(*pair) for pair in zip(rest[::2], rest[1::2], strict=True))])


def render(template: str, package: str = "stoichc.output", /, **values: object) -> str:
    """The filter `prose` needs a `setting` among the values."""
    return _templates(package).get_template(template).render(**values)


def picture(draw: Drawing, format: str = "svg") -> str:
    """A figure, as a data URL."""
    return data_url_of(figure_of(draw), format)


def data_url_of(figure: "Figure", format: str = "svg") -> str:
    file = io.BytesIO()
    figure.savefig(file, format=format, metadata={"Date": None}, dpi=110)
    return _data_url(file.getvalue(), format)


def chart(layout: dict[str, object]) -> str:
    """A line chart, as a data URL."""
    return _data_url(render("line_chart.svg", **layout).encode(), "svg")


def _data_url(image: bytes, format: str) -> str:
    return f"data:image/{format.replace('svg', 'svg+xml')};base64,{base64.b64encode(image).decode()}"


def model_parts(setting: Setting) -> dict[str, object]:
    """A large web's equations go without the terms that its parameters make 0, which are most of them."""
    system, notation = setting.system, mathml.MathML(one_place(setting))
    if len(system.parameters) > _MANY_PARAMETERS:
        one = notation.system
        notation.omitted = vanishing(setting, [*(s.rate for s in one.states), *(value.node for value in one.values)])
    fraction = "<mfrac><mrow><mi>d</mi>%s</mrow><mrow><mi>d</mi><mi>t</mi></mrow></mfrac>"
    sides, more = written.sides(notation, brief=True)
    equations = [
        (Markup((fraction if is_rate else "%s") % mathml.symbol(name)), Markup(mathml.finished(formula)))
        for name, is_rate, formula in sides[:_MOST_EQUATIONS]
    ]
    notes = [written.about_space(setting), *(f"{line}." for line in written.key(notation))]
    notes += ["Terms that are 0 at these parameters are left out."] * any(notation.omitted)
    return {
        "setting": setting,
        "system": system,
        "equations": equations,
        "more_equations": more + len(sides) - len(equations),
        "notes": " ".join(filter(None, notes)),
        "parameters": written.parameter_rows(setting),
    }


def model_in_notebook(setting: Setting) -> str:
    return render("model.html", **model_parts(setting))


def result_in_notebook(text: str, draw: Drawing | None) -> str:
    try:
        figure = picture(draw, "png") if draw else None
    except InputError:  # a result need not have anything to draw
        figure = None
    return render("result.html", text=text, figure=figure)
