"""Takes the docs' picture of the live page. It needs Chromium, and the extra `test`."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

import stoichc

PICTURE = Path(__file__).parents[1] / "docs" / "figures" / "explore.png"

if __name__ == "__main__":
    model = stoichc.load("hall2004_quota")
    with model.explore(until=300, init={"A": 50, "G": 60}) as explorer, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1680, "height": 1440})
        page.goto(explorer.url)
        page.select_option("[data-what=shown]", "G[2]")
        page.wait_for_function("() => !document.querySelector('[data-state=stale]')", timeout=120_000)
        page.wait_for_timeout(500)
        page.screenshot(path=PICTURE)
