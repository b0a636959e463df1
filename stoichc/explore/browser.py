"""Opens the page in the user's browser."""

import atexit
import os
import tempfile
import threading
import webbrowser
from pathlib import Path


def open_in_browser(url: str) -> None:
    """By way of a private file, as other users can read a command line. The address is ours, and needs no escaping."""
    descriptor, name = tempfile.mkstemp(prefix="stoichc-", suffix=".html")
    with os.fdopen(descriptor, "w") as file:
        file.write(f'<!DOCTYPE html><meta http-equiv="refresh" content="0;url={url}"><a href="{url}">stoichc</a>\n')
    atexit.register(Path(name).unlink, missing_ok=True)
    # Some browsers do not return until they are closed.
    threading.Thread(target=webbrowser.open, args=[Path(name).as_uri()], daemon=True).start()
