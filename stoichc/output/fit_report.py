"""One self-contained page about a fit."""

from functools import partial
from pathlib import Path

from stoichc.analysis.uncertainty import Draws, OutcomeChances, Study, ThresholdSpread
from stoichc.output import pages, terminal, typeset
from stoichc.output.views.fitting import chances, fit_figure, posterior, threshold_intervals
from stoichc.output.views.fitting import fit as view
from stoichc.version import VERSION


def _posterior(found: Draws) -> dict[str, object]:
    parts = [part for part in posterior.PARTS if part != "pairs" or len(found.names) > 1]
    return {
        "about": posterior.about(found),
        "rows": list(zip(posterior.rows(found), posterior.prior_texts(found), strict=True)),
        "pictures": {part: pages.picture(partial(posterior.draw, found, part=part)) for part in parts},
    }


def _outcomes(found: OutcomeChances) -> dict[str, object]:
    return {
        "parts": [
            (chances.title(found, name), chances.rows(found, name, in_words=True), chances.persistence(found, name))
            for name in found.draws
        ],
        "picture": pages.picture(partial(chances.draw, found)),
        "key": chances.key(found),
    }


def _thresholds(found: ThresholdSpread) -> dict[str, object]:
    own = threshold_intervals
    return {
        "along": found.along,
        "parts": [
            [
                own.title(found, name, typeset.unit),
                *(part(found, name) for part in (own.at_first, own.rows, own.remark)),
            ]
            for name in found.courses
        ],
        "picture": pages.picture(partial(own.draw, found)),
        "key": own.key(found),
    }


def write_report(study: Study, path: Path) -> None:
    fit, spec = study.fit, study.setting.code.spec
    page = pages.render(
        "fit.html",
        **pages.model_parts(fit.setting),
        title=fit.setting.system.title or f"A fit to {fit.data.source}",
        changes=terminal.changes(fit.original),
        about=view.about(fit),
        verdicts=[verdict.replace("`", "") for verdict in view.verdicts(fit)],
        notices=study.notices,
        posterior=study.posterior and _posterior(study.posterior),
        outcomes=study.outcomes and _outcomes(study.outcomes),
        thresholds=study.thresholds and _thresholds(study.thresholds),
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
