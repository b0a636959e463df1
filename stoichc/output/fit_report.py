"""One self-contained page about a fit."""

from functools import partial
from pathlib import Path

from stoichc.analysis.fitting import Estimate
from stoichc.output import pages, terminal
from stoichc.output.views import fit as view
from stoichc.output.views import fit_figure
from stoichc.version import VERSION


def write_report(fit: Estimate, path: Path) -> None:
    spec = fit.setting.code.spec
    page = pages.render(
        "fit.html",
        **pages.model_parts(fit.setting),
        title=fit.setting.system.title or f"A fit to {fit.data.source}",
        changes=terminal.changes(fit.original),
        about=view.about(fit),
        verdicts=[verdict.replace("`", "") for verdict in view.verdicts(fit)],
        notices=fit.notices,
        estimates=[[*row, fit.label(place).description] for place, row in enumerate(view.estimate_rows(fit))],
        quality=view.quality(fit),
        observed=view.series_rows(fit),
        series=pages.picture(partial(fit_figure.draw, fit, parts=("series", "residuals"))),
        profiles=pages.picture(partial(fit_figure.draw, fit, parts="profiles")),
        scenario=view.scenario(fit),
        spec=spec.text,
        version=VERSION,
    )
    path.write_text(page, encoding="utf-8")
