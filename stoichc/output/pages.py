"""What the report and notebooks share: templates in which a spec's text is always escaped, and figures."""

import base64
import functools
import io

import jinja2
from markupsafe import Markup

from stoichc.analysis.setting import Setting
from stoichc.errors import InputError
from stoichc.numerals import numeral
from stoichc.output import mathml, terminal
from stoichc.output.figures import Drawing, figure_of

_MOST_EQUATIONS = 80


@functools.cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("stoichc.output")
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.undefined = jinja2.StrictUndefined
    templates.filters |= {"number": numeral, "community": terminal.community, "limits": terminal.limits}
    return templates


def render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(**values)


def picture(draw: Drawing, format: str = "svg") -> str:
    """A figure, as a data URL."""
    file = io.BytesIO()
    figure_of(draw).savefig(file, format=format, metadata={"Date": None}, dpi=110)
    return f"data:image/{format.replace('svg', 'svg+xml')};base64,{base64.b64encode(file.getvalue()).decode()}"


def model_parts(setting: Setting) -> dict[str, object]:
    system, notation = setting.system, mathml.MathML(setting.system)
    fraction = "<mfrac><mrow><mi>d</mi>%s</mrow><mrow><mi>d</mi><mi>t</mi></mrow></mfrac>"
    sides = [(fraction % mathml.symbol(s.label.name), notation.slope(s)) for s in system.states[:_MOST_EQUATIONS]]
    sides += [
        (mathml.symbol(value.label.name), notation.definition(value.node))
        for value in system.values[: _MOST_EQUATIONS - len(sides)]
    ]
    return {
        "system": system,
        "equations": [(Markup(left), Markup(mathml.finished(right))) for left, right in sides],
        "more_equations": len(system.states) + len(system.values) - len(sides),
        "parameters": [(label, setting.params[label.name]) for label in setting.names.parameters.labels],
    }


def model_in_notebook(setting: Setting) -> str:
    return render("model.html", **model_parts(setting))


def result_in_notebook(text: str, draw: Drawing | None) -> str:
    try:
        figure = picture(draw, "png") if draw else None
    except InputError:  # as for a sweep over three parameters
        figure = None
    return render("result.html", text=text, figure=figure)
