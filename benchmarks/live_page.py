"""From a slider's move to the frame that shows it, beside the same page redrawing numbers that it is handed."""

import asyncio
import pickle
import shutil
import statistics
import warnings

from playwright.sync_api import sync_playwright

import stoichc

# None is on the diagram or the map, so that each move outdates those too.
CASES = [("hall2004_quota", "u", 0.7, 1.5), ("hall2007_chain", "mC", 0.1, 0.2), ("loladze2000", "d", 0.15, 0.35)]
MOVES, ROUNDS = 10, 4
# Long enough for the diagram and the map to be under way when the next move comes.
PAUSE_MS = 250
TIMED_MOVES = """async ([name, values, pause]) => {
  const slider = document.querySelector(`[data-name="${name}"] [type=range]`), times = [];
  const isStale = () => document.querySelector(":is([data-view=run], [data-view=outcome])[data-state=stale]");
  const settled = () => new Promise(done => {
    const watch = new MutationObserver(() => isStale() || (watch.disconnect(), done()));
    watch.observe(document.body, {subtree: true, attributeFilter: ["data-state"]});
  });
  const painted = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
  for (const value of values) {
    await new Promise(done => setTimeout(done, pause + 17 * Math.random()));
    const began = performance.now();
    slider.value = value;
    slider.dispatchEvent(new Event("input", {bubbles: true}));
    await settled();
    await painted();
    times.push(performance.now() - began);
  }
  return times;
}"""


class Replay:
    """Stands in for a worker, and answers at once what that has answered before."""

    def __init__(self, worker):
        self.worker, self.known, self.is_on = worker, {}, False
        self.withdraw, self.close = worker.withdraw, worker.close

    def submit(self, job, deliver):
        setting = job.args[0] if hasattr(job, "args") else job.__self__.setting
        key = pickle.dumps(sorted(setting.overrides.items()))

        def keep(answer):
            self.known[key] = answer
            deliver(answer)

        if self.is_on:
            asyncio.get_running_loop().call_soon(deliver, self.known[key])
        else:
            self.worker.submit(job, keep)


def race(browser, spec, name, low, high):
    values = [low + (high - low) * move / (MOVES - 1) for move in range(MOVES)]
    with stoichc.load(spec).explore() as explorer:
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.goto(explorer.url)
        page.wait_for_function("() => !document.querySelector('[data-state=stale]')", timeout=120_000)
        panels = [explorer._server.exploration.panels[view] for view in ("run", "outcome")]
        for panel in panels:
            panel.worker = Replay(panel.worker)
        times = {(is_on, pause): [] for pause in (0, PAUSE_MS) for is_on in (False, True)}
        for _ in range(ROUNDS):
            for (is_on, pause), own in times.items():
                for panel in panels:
                    panel.worker.is_on = is_on
                own += page.evaluate(TIMED_MOVES, [name, values, pause])
        page.close()
    ms = {key: statistics.median(own) for key, own in times.items()}
    return [f"{ms[False, p]:.0f} / {ms[True, p]:.0f} = {ms[False, p] / ms[True, p]:.2f}" for p in (0, PAUSE_MS)]


def table():
    lines = ["| spec | slider | in a drag | while the map is worked out |", "| --- | --- | --- | --- |"]
    with warnings.catch_warnings(action="ignore"), sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        lines += [f"| `{case[0]}` | {case[1]} | {' | '.join(race(browser, *case))} |" for case in CASES]
    return "\n".join(lines)
