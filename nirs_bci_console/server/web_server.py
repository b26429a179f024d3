"""The web server. It has a thread of its own, so that no browser can delay a node."""

import asyncio
import errno
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from aiohttp import web

from nirs_bci_console.data_folder import REPORTS, DataFolder
from nirs_bci_console.server.access import Access
from nirs_bci_console.server.page_connections import PageConnections
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import os_reason

_PAGE_FOLDER = Path(__file__).parents[1] / "page"
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_PAGE_POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
# A report is only a file in the data folder, so it gets no script and none of the page's rights.
_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"

_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Server:
    def __init__(
        self, host: str, port: int, token: str, pages: PageConnections, folder: DataFolder
    ) -> None:
        self._access = Access(host, token)
        self._pages = pages
        self._folder = folder
        self._files = {path.name: path for path in _PAGE_FOLDER.iterdir() if path.suffix in _TYPES}
        self._socket = _listen(host, port)
        port = self._socket.getsockname()[1]
        self._cookie = f"nirs_bci_{port}"  # Browsers share cookies between a host's ports.
        name = socket.gethostname() if host in ("", "0.0.0.0", "::") else host
        self.address = f"http://{f'[{name}]' if ':' in name else name}:{port}/"
        self.url = f"{self.address}?token={token}" if token else self.address
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="console server", daemon=True)
        self._thread.start()

    def close(self) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join()

    def _run(self) -> None:
        try:
            self._loop.run_until_complete(self._serve())
            self._loop.run_until_complete(self._loop.shutdown_default_executor())
        finally:
            self._loop.close()

    async def _serve(self) -> None:
        @web.middleware
        async def guard(request: web.Request, handler: _Handler) -> web.StreamResponse:
            self._check(request)
            return await handler(request)

        application: Any = web.Application(middlewares=[guard])  # 3.9 mistypes its signals.
        application.on_response_prepare.append(_add_headers)
        application.on_shutdown.append(self._pages.close_all)
        application.router.add_get("/", self._file)
        application.router.add_get("/socket", self._pages.converse)
        application.router.add_get("/reports/{name}", self._report)
        application.router.add_get("/{name}", self._file)
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=1.0)
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        await self._closing.wait()
        await runner.cleanup()

    def _check(self, request: web.Request) -> None:
        access, headers = self._access, request.headers
        if refusal := access.refusal(headers.get("Host"), headers.get("Origin")):
            raise web.HTTPForbidden(text=refusal)
        token = request.query.get("token", request.cookies.get(self._cookie, ""))
        if not access.admits(token):
            raise web.HTTPForbidden(
                text="This console needs its token: add ?token=... to the address."
            )

    async def _file(self, request: web.Request) -> web.Response:
        path = self._files.get(request.match_info.get("name", "index.html"))
        if path is None:
            raise web.HTTPNotFound
        response = web.Response(
            body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8"
        )
        if self._access.token and "token" in request.query:
            response.set_cookie(self._cookie, self._access.token, httponly=True, samesite="Strict")
        return response

    async def _report(self, request: web.Request) -> web.Response:
        def read() -> bytes:
            return self._folder.find(REPORTS, request.match_info["name"]).read_bytes()

        try:
            body = await asyncio.to_thread(read)
        except (NirsBciError, OSError):
            raise web.HTTPNotFound from None
        policy = {"Content-Security-Policy": _REPORT_POLICY}
        return web.Response(body=body, content_type="text/html", charset="utf-8", headers=policy)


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


async def _add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.setdefault("Content-Security-Policy", _PAGE_POLICY)
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers["Cache-Control"] = "no-store"


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise NirsBciError(
                f"port {port} is in use, perhaps by another console; "
                "choose another port, or 0 for any free one"
            ) from error
        reason = os_reason(error) if (error.errno or 0) > 0 else "no such address"
        raise NirsBciError(f"cannot listen on {host}, port {port}: {reason}") from error
