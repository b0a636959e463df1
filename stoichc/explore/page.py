"""One open page: it passes requests to the exploration, and sends back whatever has changed."""

import base64
import json
from typing import Any

from bokeh.core.properties import String
from bokeh.core.templates import get_env
from bokeh.document import Document
from bokeh.events import ConnectionLost, DocumentReady
from bokeh.model import DataModel
from bokeh.models import CustomJS

from stoichc.errors import StoichError
from stoichc.explore import controls, markup
from stoichc.explore.charts import Plots
from stoichc.explore.exploration import Exploration
from stoichc.explore.views.gradients import Picture
from stoichc.explore.views.outcome import Told
from stoichc.explore.views.run import Charts
from stoichc.explore.worker import Failure


class Channel(DataModel):
    """JSON, both ways. page.js writes `request`, and reads all the others whenever `status` changes."""

    request, status = String(), String()
    controls, outcome, diagram, map, download = String(), String(), String(), String(), String()


class Page:
    def __init__(self, exploration: Exploration, document: Document) -> None:
        self._exploration, self._document = exploration, document
        self._channel = channel = Channel(name="channel")
        self._series, self._profiles = Plots("series", downwards=False), Plots("profiles", downwards=True)
        self._heard, self._refusal, self._saving, self._saved, self._updates = 0, "", 0, 0, 0
        self._is_due = False
        self._sent: dict[str, object] = {}
        document.title, document.template = "stoichc", get_env().from_string(markup.page_template())
        document.config.update(reconnect_session=False, notify_connection_status=False)
        for root in (self._series.root, self._profiles.root, channel):
            document.add_root(root)
        redraw = CustomJS(args={"channel": channel}, code="explorer.redraw(channel)", module=False)
        channel.js_on_change("status", redraw)
        document.js_on_event(DocumentReady, redraw)
        document.js_on_event(ConnectionLost, CustomJS(code="explorer.lose()", module=False))
        channel.on_change("request", lambda attr, old, new: self._hear(new))
        exploration.listeners.append(self._schedule)
        document.on_session_destroyed(lambda session_context: exploration.listeners.remove(self._schedule))
        self._update()

    def _hear(self, text: str) -> None:
        request = json.loads(text)
        self._heard, self._refusal = request["serial"], ""
        try:
            if request["what"] == "save":
                name, suffix = str(request["name"]), str(request["value"])
                self._exploration.save(name, suffix, lambda file: self._offer(name + suffix, file))
                self._saving += 1
            else:
                self._exploration.grant(request)
        except StoichError as error:
            self._refusal = str(error)
        self._schedule()

    def _offer(self, name: str, file: bytes | Failure) -> None:
        def send() -> None:
            self._saving -= 1
            if isinstance(file, Failure):
                self._refusal = f"{name} could not be saved: {file.message}"
            else:
                self._saved += 1
                self._channel.download = json.dumps([self._saved, name, base64.b64encode(file).decode()])
            self._update()

        if self._schedule in self._exploration.listeners:
            self._document.add_next_tick_callback(send)

    def _schedule(self) -> None:
        """Bokeh lets a document change only within its own callbacks."""
        if not self._is_due:
            self._is_due = True
            self._document.add_next_tick_callback(self._update)

    def _is_new(self, name: str, value: object) -> bool:
        known, self._sent[name] = self._sent.get(name), value
        return value is not known

    def _view(self, name: str, answer: object) -> dict[str, Any]:
        """Sends it if it is new, and gives the words that go with it."""
        if self._is_new(name, answer):
            if isinstance(answer, Charts):
                self._series.show(answer.series)
                self._profiles.show(answer.profiles)
            elif isinstance(answer, Told):
                self._channel.outcome = json.dumps(answer.parts)
            elif isinstance(answer, Picture):
                setattr(self._channel, name, json.dumps(answer._asdict()))
        failure = answer.message if isinstance(answer, Failure) else ""
        return {"failure": failure, "notices": getattr(answer, "notices", ())}

    def _update(self) -> None:
        """The status goes last, so that nothing is called current before it has arrived."""
        self._is_due, self._updates = False, self._updates + 1
        exploration = self._exploration
        loaded, choices, questions = exploration.loaded, exploration.choices, exploration.questions
        views = {
            name: self._view(name, panel.answer) | {"state": panel.state} for name, panel in exploration.panels.items()
        }
        if self._sent.get("controls") != (shape := controls.shape(loaded, choices)):
            self._sent["controls"], self._channel.controls = shape, json.dumps(controls.parts(choices, questions))
        status = {
            "update": self._updates,
            "heard": self._heard,
            "views": views,
            "has_profiles": self._profiles.chart is not None,
            "refusal": self._refusal,
            "trouble": exploration.trouble,
            "reloading": exploration.is_reloading,
            "saving": self._saving > 0,
            "data_notices": loaded.data.notices,
        }
        self._channel.status = json.dumps(status | controls.readings(choices, questions))
