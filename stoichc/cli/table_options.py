"""The options that say how to read a table of observations."""

from collections.abc import Sequence

import click

from stoichc.cli import options


def pairs(texts: Sequence[str]) -> dict[str, str]:
    """A heading can have any sign in it, so the first `=` counts. A name alone stands for itself."""
    parts = (text.partition("=") for text in texts)
    return {name.strip(): (value if sign else name).strip() for name, sign, value in parts}


columns = options.together(
    options.repeated(
        "--observe", "observe", "VALUE=COLUMN", pairs, "What a column measures; by default, what it is named as."
    ),
    click.option("--by", multiple=True, metavar="COLUMN", help="The column that tells experiments apart; repeats."),
    click.option("--time", multiple=True, metavar="COLUMN", help="The column of time, if it is not plain; repeats."),
    options.repeated("--where", "where", "COLUMN=VALUE", pairs, "Take only these rows; repeats."),
    click.option("--missing", multiple=True, metavar="CODE", help="A code for no value; repeats."),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet."),
    click.option("--dates", metavar="ORDER", help="day/month/year or the like, where dates could be read two ways."),
)
