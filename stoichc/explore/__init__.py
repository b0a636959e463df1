"""The live page. This is imported by its workers too, so Bokeh is left to `serve`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stoichc.extras import require

if TYPE_CHECKING:
    from stoichc.analysis.fitting import DataSource, Roles
    from stoichc.analysis.initial import Init
    from stoichc.analysis.setting import FirstTime, Setting
    from stoichc.explore.server import Server


def serve(
    setting: Setting,
    table: DataSource | None,
    roles: Roles,
    until: float | None,
    start: FirstTime,
    init: Init,
    port: int,
    browser: bool,
) -> Server:
    require("bokeh", "explore", "the live page")
    from stoichc.explore.browser import open_in_browser
    from stoichc.explore.exploration import Exploration
    from stoichc.explore.server import Server
    from stoichc.explore.sources import sources_of

    server = Server(Exploration(setting, sources_of(setting, table, roles), until, start, init), port)
    if browser:
        open_in_browser(server.url)
    return server
