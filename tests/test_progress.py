import queue
import sys
import threading
from types import SimpleNamespace

import pytest

import stoichc
from stoichc import progress, progress_display
from stoichc.progress_display import Meter, Reading

CALLS = {
    "simulate": (),
    "run": (),
    "attractor": (),
    "equilibria": (),
    "assembly": (),
    "isoclines": (),
    "sensitivity": (),
    "formulas": (),
    "thresholds": ("S",),
    "sweep": ({"S": [1, 2]},),
    "outcome_map": ({"S": [1, 2], "L": [100, 200]},),
}


@pytest.fixture
def shown(monkeypatch):
    """A queue of what is shown, from the very start of a job. None stands for erasing."""
    readings = queue.Queue()
    display = SimpleNamespace(show=readings.put, erase=lambda: readings.put(None))
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress_display, "_FLEETING_SECONDS", 0)
    monkeypatch.setattr(progress_display, "choose_display", lambda: display)
    return readings


@pytest.mark.parametrize("analysis", CALLS)
def test_every_analysis_checks_its_progress(analysis):
    work = getattr(stoichc.load("hall2004_base"), analysis)
    for wrong, cause in (("bar", "not 'bar'"), (1, "not 1"), (lambda done: None, r"takes \(done\)")):
        with pytest.raises(stoichc.InputError, match=f"`progress` must be True, False or a function.*{cause}"):
            work(*CALLS[analysis], progress=wrong)


@pytest.mark.parametrize("wanted", [True, False])
def test_true_and_false_change_no_result(wanted):
    model = stoichc.load("hall2004_base")
    assert model.outcome_map(*CALLS["outcome_map"], progress=wanted).regions == (
        model.outcome_map(*CALLS["outcome_map"]).regions
    )


def test_work_that_reports_nothing_is_shown_and_then_erased(shown):
    with progress.job("command", True), progress.job("thinking", None):
        while shown.get(timeout=60).label != "command: thinking":
            pass
        [watcher] = [thread for thread in threading.enumerate() if getattr(thread, "stages", None)]
    watcher.join(60)
    assert not watcher.is_alive() and list(shown.queue)[-1] is None


def test_the_bar_makes_way_for_a_message(shown):
    with progress.job("command", True):
        shown.get(timeout=60)
        with progress.paused():
            assert list(shown.queue)[-1] is None


def test_a_function_hears_the_outermost_count_alone():
    heard = []
    with progress.job("job", lambda *count: heard.append(count)):
        with progress.stage("compiling", aside=True), progress.stage("within") as report:
            report(1, 26)
        with progress.stage("cells", 9) as outer:
            with progress.stage("within") as inner:
                inner(1, 2)
            outer(3, 9)
        with progress.stage("time") as report:
            report(2.5, 10.0)
    with progress.stage("after the job") as report:
        report(1, 1)
    assert heard == [(3, 9), (250, 1000)]


def test_a_reading_leaves_out_fleeting_stages_and_paces_what_it_has_seen():
    meter, job = Meter(), ("sweep", 0, 0, 0)
    assert str(meter.read([job, ("brief", 9.9, 1, 2)], 10)) == "sweep, 0:10 elapsed"
    assert str(meter.read([job, ("runs", 1, 0, 4000), ("compiling", 1, 1, 4.0)], 10)).endswith("25%, 0:10 elapsed")
    meter.read([job, ("runs", 1, 1000, 4000)], 3600)  # as if resumed
    reading = meter.read([job, ("runs", 1, 2000, 4000)], 3660)
    assert str(reading) == "sweep: runs, 50% (2,000 of 4,000), 1:01:00 elapsed, 2:00 left" and reading.share == 0.5


def test_a_log_gets_whole_lines_at_growing_gaps(capsys):
    display = progress_display.choose_display()
    for second in range(1000):
        display.show(Reading("map", None, str(second), second))
    seconds = (5, 10, 20, 40, 80, 160, 320, 620, 920)
    assert capsys.readouterr() == ("", "".join(f"progress: map, {second}\n" for second in seconds))


def test_a_notebook_gets_one_output_that_is_updated(monkeypatch):
    first, updates = [], []

    def display(forms, raw, display_id):
        first.append(forms["text/html"])
        return SimpleNamespace(update=lambda forms, raw: updates.append(forms["text/html"]))

    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    notebook = progress_display.choose_display()
    notebook.show(Reading("a<b", None, "0:01", 1))
    notebook.show(Reading("a", 0.5, "50%", 2))
    notebook.erase()
    assert first == ["a&lt;b <progress></progress> 0:01"]
    assert updates == ['a <progress value="0.500"></progress> 50%', ""]
