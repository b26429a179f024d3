"""Opening the page in the user's browser."""

import os
import subprocess
import sys
import threading


def open_in_browser(url: str) -> None:
    """Does nothing without a desktop, where Python would start a text browser in the terminal."""
    has_desktop = sys.platform != "linux" or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )
    if not has_desktop:
        return
    # In a session of its own, so that Ctrl-C ends the nodes and not the browser.
    opener = subprocess.Popen(
        [sys.executable, "-m", "webbrowser", "-t", url],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    threading.Thread(target=opener.wait, name="browser opener", daemon=True).start()
