"""Drives the live page in Chromium."""

import contextlib
import shutil

import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]
PATIENCE_MS = 180_000

# The grazer needs A = m / (e f). With it, G = r (1 - A / K) / f. It invades at K = m / (e f).
POND = """model "A pond"
param r = 1 unit "1/day" "growth"
param K = 10 unit "mg C/L" range 1..21 "capacity"
param m = 0.2 unit "1/day" range 0.1..0.9 "death"
param f = 0.1 unit "L/mg C/day"
param e = 0.5
producer A = 1 unit "mg C/L" { growth r * (1 - A / K) }
grazer G = 1 unit "mg C/L" { eats A at f; growth e * f * A; loss m }
scenario harsh "many die" { m = 0.8; G = 2 }
"""


@contextlib.contextmanager
def opened(url, width=1400, height=900):
    """A page, which must raise no error and ask for nothing but its own host."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(PATIENCE_MS)
        page.errors, page.requested = [], []
        page.on("pageerror", lambda error: page.errors.append(error))
        page.on("request", lambda request: page.requested.append(request.url))
        page.goto(url)
        yield page
        browser.close()


def settled(page, *views):
    for view in views or ("run", "outcome"):
        page.wait_for_selector(f"[data-view={view}]:not([data-state=stale])", state="attached")


def slide(page, name, value):
    page.locator(f".slider[data-name='{name}'] [type=range]").fill(str(value))


def box(page, name):
    return page.locator(f".slider[data-name='{name}'] [type=text]")


def enter(page, name, text):
    box(page, name).fill(text)
    box(page, name).press("Enter")


def reached(page):
    """The values at the equilibrium that the run ends at."""
    settled(page)
    return [float(text) for text in page.locator(".reached .number").all_inner_texts()]


def plotted(page, name="series"):
    """The chart's columns, as the browser has them."""
    settled(page)
    columns = "name => Object.values(Bokeh.documents[0].get_model_by_name(name).data).map(one => [...one])"
    return page.evaluate(columns, f"{name} data")
