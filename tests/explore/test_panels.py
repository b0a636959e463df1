from stoichc.explore.panels import Panel, Question
from stoichc.explore.views.gradients import Picture
from stoichc.explore.worker import Failure


class ByHand:
    """A worker whose jobs the test finishes, in any order."""

    def __init__(self):
        self.jobs = []

    def submit(self, job, deliver):
        self.jobs.append(deliver)

    def withdraw(self):
        pass


def asked(*questions):
    panel = Panel(ByHand(), lambda: None)
    for question in questions:
        panel.ask(question and Question(None, *question))
    return panel, panel.worker.jobs


def picture(from_run):
    return Picture("", ("S",), [], (), from_run)


def test_an_answer_to_an_older_question_is_shown_as_stale():
    panel, jobs = asked([1], [2])
    jobs[0]("old")
    assert (panel.state, panel.answer) == ("stale", "old")
    jobs[1]("new")
    assert (panel.state, panel.answer) == ("current", "new")


def test_a_late_answer_does_not_displace_the_one_that_was_returned_to():
    panel, jobs = asked([1])
    jobs[0]("first")
    panel.ask(Question(None, 2))
    panel.ask(Question(None, 1))
    jobs[1]("second")
    assert (panel.state, panel.answer, len(jobs)) == ("current", "first", 2)


def test_a_diagram_outlasts_a_move_along_it_unless_it_came_from_a_run_or_failed():
    for answer, state in ((picture(False), "current"), (picture(True), "stale"), (Failure("no"), "stale")):
        panel, jobs = asked(["S=1", "rest"], ["S=2", "rest"])
        jobs[0](answer)
        assert (panel.state, len(jobs)) == (state, 1 + (state == "stale"))


def test_a_view_can_fail_or_be_off():
    panel, jobs = asked([1])
    jobs[0](Failure("no"))
    assert panel.state == "failed"
    panel.ask(None)
    assert panel.state == "off"
