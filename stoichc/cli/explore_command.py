"""The command that serves the live page."""

from typing import Any

import click

from stoichc import progress
from stoichc.cli import console, options, table_options
from stoichc.model import Model


@click.command()
@options.takes_model
@click.option("--data", type=options.PATH, help="A table of observations to lay over the run.")
@options.together(table_options.columns, options.until, options.init)
@click.option("--port", default=0, metavar="N", help="The port to listen on; by default, a free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@options.as_json
def explore(model: Model, no_browser: bool, as_json: bool, **given: Any) -> None:
    """Open a live page, with a slider for each parameter."""
    with model.explore(browser=not no_browser, **given) as page:
        console.say(as_json, f"Exploring at {page.url}\nPress Ctrl-C to stop.", url=page.url)
        with progress.paused():
            page.wait()
