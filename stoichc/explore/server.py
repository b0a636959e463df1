"""Serves the page on the loopback address, to whoever has its secret address, and serves nothing else."""

import asyncio
import atexit
import hmac
import secrets
import threading
import weakref
from concurrent.futures import Future
from typing import Any

from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPMessageDelegate, HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.iostream import IOStream
from tornado.netutil import bind_sockets
from tornado.web import RequestHandler

from stoichc.errors import InputError
from stoichc.explore.exploration import Exploration
from stoichc.explore.page import Page

_LOOPBACK = "127.0.0.1"
# With any port, as a tunnel may change it.
_HOSTS = (_LOOPBACK, "localhost")
_LARGEST_PORT = 65535


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish("Open the whole address that stoichc printed.\n")


class _Guarded(BokehTornado):
    """Other users cannot guess the prefix. Other sites fail on their origin, and on the host if they rebind a name."""

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> HTTPMessageDelegate:
        path, own_origin = request.path.encode(), f"http://{request.host}"
        is_known = any(hmac.compare_digest(path, f"{self.prefix}/{end}".encode()) for end in ("", "ws"))
        is_own = request.host_name in _HOSTS and request.headers.get("Origin", own_origin) == own_origin
        if is_known and is_own and request.method == "GET":
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, _Refusal)

    def resources(self, absolute_url: str | bool | None = None) -> Resources:
        return Resources(mode="inline", components=["bokeh"], log_level="warn")

    def log_request(self, handler: RequestHandler) -> None:
        """Nothing, as a log would hold the secret."""


class _Closable(HTTPServer):
    """Keeps its `streams`, as a page's websocket would outlast the server and never learn that it has stopped."""

    def initialize(self, *arguments: Any, **options: Any) -> None:
        super().initialize(*arguments, **options)
        self.streams = weakref.WeakSet[IOStream]()

    def handle_stream(self, stream: IOStream, address: tuple[Any, ...]) -> None:
        self.streams.add(stream)
        super().handle_stream(stream, address)


class Server:
    """Runs in a thread of its own, until it is closed or Python ends."""

    def __init__(self, exploration: Exploration, port: object) -> None:
        if isinstance(port, bool) or not isinstance(port, int) or not 0 <= port <= _LARGEST_PORT:
            raise InputError(f"the port must be a whole number up to {_LARGEST_PORT}, not {port!r:.40}")
        try:
            self._sockets = bind_sockets(port, _LOOPBACK)
        except OSError as error:
            raise InputError(f"cannot listen on port {port}: {error.strerror}; name another, or none") from None
        self.exploration, self._secret = exploration, secrets.token_hex(16)
        self.url = f"http://{_LOOPBACK}:{self._sockets[0].getsockname()[1]}/{self._secret}/"
        self._started: Future[asyncio.Task[None]] = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), name="stoichc-explore", daemon=True)
        self._thread.start()
        self._started.result()
        atexit.register(self.close)

    def _listening(self) -> BaseServer:
        def open_page(document: Any) -> None:
            Page(self.exploration, document)

        application = _Guarded(
            open_page,
            prefix=self._secret,
            extra_websocket_origins=[f"{host}:*" for host in _HOSTS],
            include_headers=[],
            include_cookies=[],
            use_index=False,
        )
        http = _Closable(application)
        self._streams = http.streams
        http.add_sockets(self._sockets)
        server = BaseServer(IOLoop.current(), application, http)
        server.start()
        return server

    async def _serve(self) -> None:
        try:
            server = self._listening()
        except BaseException as error:
            self._started.set_exception(error)
            return
        following = asyncio.create_task(self.exploration.follow())
        self._started.set_result(following)
        await asyncio.wait([following])
        server.stop()
        for stream in list(self._streams):
            stream.close()

    def wait(self) -> None:
        while self._thread.is_alive():
            self._thread.join(1)  # in parts, so that Ctrl-C is heard on Windows

    def close(self) -> None:
        atexit.unregister(self.close)
        if self._thread.is_alive():
            following = self._started.result()
            following.get_loop().call_soon_threadsafe(following.cancel)
            self._thread.join()
