import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import stoichc
from tests.explore.driving import POND, box, enter, opened, plotted, reached, settled, slide

close = lambda values: pytest.approx(values, rel=1e-3)  # noqa: E731
STATES = "[...document.querySelectorAll('[data-view]')].map(one => one.dataset.state)"


def click_at(page, view, across, up):
    settled(page, view)
    frame = page.locator(f"#{view} .frame").first
    size = frame.bounding_box()
    frame.click(position={"x": across * size["width"], "y": (1 - up) * size["height"]})
    settled(page)


def check_the_controls(page):
    names = page.locator(".slider[data-what=changes]").evaluate_all("all => all.map(one => one.dataset.name)")
    assert names == ["K", "m", "r", "f", "e"] and "mg C L⁻¹" in page.inner_text(".slider[data-name=K]")
    assert reached(page) == close([4, 6]) and "A and G coexist" in page.inner_text("#sentence")

    move = "slider => { slider.value = 20; slider.dispatchEvent(new Event('input', {bubbles: true})); return %s }"
    assert set(page.locator("[data-name=K] [type=range]").evaluate(move % STATES)) == {"stale"}
    assert reached(page) == close([4, 8]) and box(page, "K").input_value() == "20"
    page.fill("[data-what=until]", "3000")
    page.keyboard.press("Enter")
    assert [column[-1] for column in plotted(page)] == close([3000, 4, 8])

    for value in (19, 15, 9, 5, 3):
        slide(page, "K", value)
    assert reached(page) == close([3, 0]) and page.locator("#web .present").count() == 1
    enter(page, "K", "40")
    assert reached(page) == close([4, 9]) and page.get_attribute("[data-name=K] [type=range]", "max") == "40"
    page.uncheck("[data-what=species][data-name=G]")
    assert reached(page) == close([40]) and "--without G" in page.inner_text("#commands")

    page.click("#reset")
    page.select_option("[data-what=scenario]", "harsh")
    assert reached(page) == close([10, 0]) and box(page, "m").input_value() == "0.8"
    page.select_option("[data-what=scenario]", "")


def check_the_gradients(page, cli):
    click_at(page, "map", 0.75, 0.25)
    capacity, death = (float(box(page, name).input_value()) for name in "Km")
    assert (capacity, death) == (pytest.approx(16, abs=0.15), pytest.approx(0.3, abs=0.01))
    rest = [20 * death, 10 * (1 - 20 * death / capacity)]
    assert reached(page) == close(rest)
    settled(page, "diagram")
    mark, frame = (page.locator(f"#diagram .{part}").first.bounding_box() for part in ("mark", "frame"))
    assert (mark["x"] - frame["x"]) / frame["width"] == pytest.approx((capacity - 1) / 20, abs=0.01)

    commands = page.inner_text("#commands").splitlines()
    status, printed, _ = cli(*shlex.split(commands[1])[1:])
    assert len(commands) == 3 and status == 0 and f"{20 * death:.6g}" in printed
    pasted = stoichc.loads(POND + page.inner_text("#scenario"), scenario="explored")
    assert pasted.equilibria().outcomes[0].y == close(rest)
    with page.expect_download() as download:
        page.click("[data-save=diagram][value='.pdf']")
    assert Path(download.value.path()).read_bytes().startswith(b"%PDF")


def check_the_mishaps(page, spec):
    page.click("#reset")
    enter(page, "r", "0,5")
    page.wait_for_selector("#refusal:has-text('the decimal mark is a point')")
    enter(page, "K", "0")
    page.wait_for_selector("[data-view=run][data-state=failed] .error")
    assert not page.locator("[data-view=run] .content").first.is_visible()
    enter(page, "K", "8")
    assert reached(page) == close([4, 5])

    spec.write_text(POND.replace("loss m", "loss mm"), encoding="utf-8")
    page.wait_for_selector("#trouble:has-text('pond.stoich:8:')")
    slide(page, "K", 16)
    assert reached(page) == close([4, 7.5])
    trap = "<img src=x onerror=alert(1)> $$x$$ {{ 1 }}"
    spec.write_text(POND.replace("e = 0.5", f'e = 0.25 "{trap}"').replace("A pond", trap), encoding="utf-8")
    page.wait_for_selector("#trouble", state="hidden")
    assert reached(page) == close([8, 5]) and page.inner_text("h1") == page.title() == trap
    assert not page.locator("img[src=x]").count()


def test_the_command_serves_a_page_that_follows_its_controls(cli):
    spec = Path("pond.stoich")
    spec.write_text(POND, encoding="utf-8")
    command = [sys.executable, "-m", "stoichc", "explore", "pond.stoich", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://127.0.0.1:\d+/\S+", server.stdout.readline())[0]
            with opened(url) as page:
                settled(page)
                check_the_controls(page)
                check_the_gradients(page, cli)
                check_the_mishaps(page, spec)
                for width in (1400, 768, 400):
                    page.set_viewport_size({"width": width, "height": 1024})
                    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
                server.send_signal(signal.SIGINT)
                page.wait_for_selector("#lost")
                assert "current" not in page.evaluate(STATES) and not page.errors
                assert [one for one in page.requested if not one.startswith(("data:", "blob:"))] == [url]
            assert server.wait(60) == 130 and not server.stderr.read().strip()
        finally:
            server.kill()
