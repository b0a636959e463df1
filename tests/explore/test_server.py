import http.client
import os
import socket
import stat
import time
import webbrowser
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import stoichc
from stoichc.explore.browser import open_in_browser
from stoichc.explore.exploration import Exploration
from tests.explore.driving import POND

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "a" * 22 + "==",
}


@pytest.fixture
def explorer(monkeypatch):
    """With no workers, as nothing is looked at."""
    monkeypatch.setattr(Exploration, "_choose", lambda *_: None)
    with stoichc.loads(POND).explore() as page:
        yield page


def status(address, path, headers=None, method="GET"):
    connection = http.client.HTTPConnection(address.netloc, timeout=60)
    connection.request(method, path, headers=headers or {})
    code = connection.getresponse().status
    connection.close()
    return code


def test_only_the_secret_address_is_served(explorer):
    address = urlsplit(explorer.url)
    own = address.path
    assert address.hostname == "127.0.0.1" and len(own) > 32 and status(address, own) == 200
    others = ["/", "/ws", "/favicon.ico", "/static/js/bokeh.min.js", f"/{'0' * 32}/", own[:-2] + "/"]
    others += [own + end for end in ("static/js/bokeh.min.js", "metadata", "autoload.js", "../pyproject.toml")]
    assert {status(address, path) for path in others} == {403} and status(address, own, method="POST") == 403


def test_another_site_is_refused_even_with_the_address(explorer):
    address = urlsplit(explorer.url)
    assert status(address, address.path, {"Host": f"elsewhere.example:{address.port}"}) == 403
    for origin in ("http://elsewhere.example", "null", "http://127.0.0.1:1"):
        assert status(address, address.path + "ws", UPGRADE | {"Origin": origin}) == 403


def test_a_port_that_is_taken_is_named_and_a_closed_one_is_free(explorer):
    port = urlsplit(explorer.url).port
    with pytest.raises(stoichc.InputError, match=f"cannot listen on port {port}"):
        stoichc.loads(POND).explore(port=port)
    explorer.close()
    explorer.wait()
    socket.create_server(("127.0.0.1", port)).close()


@pytest.mark.parametrize(
    ("options", "words"), [({"port": 70000}, "the port"), ({"until": -1}, "until"), ({"init": {"B": 1}}, "`B`")]
)
def test_wrong_options_are_refused_before_anything_is_served(options, words):
    with pytest.raises(stoichc.InputError, match=words):
        stoichc.loads(POND).explore(**options)


@pytest.mark.skipif(os.name != "posix", reason="it reads a file's mode")
def test_the_address_is_not_on_the_browsers_command_line(monkeypatch):
    given = []
    monkeypatch.setattr(webbrowser, "open", given.append)
    open_in_browser("http://127.0.0.1:1/secret/")
    while not given:
        time.sleep(0.01)
    file = Path(urlsplit(given[0]).path)
    assert "secret" not in given[0] and "secret" in file.read_text() and stat.S_IMODE(file.stat().st_mode) == 0o600
