"""The page's templates, in which a spec's text is always escaped."""

from importlib import resources

from stoichc.output import pages


def render(template: str, **values: object) -> str:
    return pages.render(template, "stoichc.explore", **values)


def page_template() -> str:
    """The frame of the page, as a template for Bokeh. Nothing of a spec's is in it."""
    folder = resources.files("stoichc.explore") / "templates"
    page, style, script = ((folder / f"page.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js"))
    raw = "{{% raw %}}{}{{% endraw %}}".format
    return page.replace("/* page.css */", raw(style)).replace("/* page.js */", raw(script))
