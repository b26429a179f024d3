"""Who may use the page. It can enable a robot, so other web sites and other machines may not."""

import ipaddress
import os
import re
import secrets
import socket
from pathlib import Path
from urllib.parse import urlsplit

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import os_reason, read_text

_TOKEN = re.compile(r"[A-Za-z0-9_-]{16,}")


def read_token(path: Path) -> str:
    """A file that is missing is made, with a random token that only its owner can read."""
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(f"{secrets.token_urlsafe(18)}\n")
        token = read_text(path).strip()
    except OSError as error:
        raise NirsBciError(f"cannot use the token file {path}: {os_reason(error)}") from error
    if not _TOKEN.fullmatch(token):
        raise NirsBciError(f"{path} must hold at least 16 letters, digits, '-' or '_', and no more")
    return token


class Access:
    def __init__(self, host: str, token: str) -> None:
        self.token = token
        self.is_local = is_loopback(host)
        if not self.is_local and not token:
            raise NirsBciError(
                f"listening on '{host}' opens the robot to the network, so it needs a 'token_file'"
            )
        machine = socket.gethostname().lower()
        self._names = {host.lower(), machine, f"{machine}.local"}

    def refusal(self, host: str | None, origin: str | None) -> str:
        """Why a request with these headers is refused; empty if it is not."""
        if not self._is_ours(host or ""):
            return "This console does not answer to that host name."
        if origin is not None and origin.lower() != f"http://{host}".lower():
            return "This console answers only its own page."
        return ""

    def admits(self, token: str) -> bool:
        given = token.encode(errors="replace")
        return not self.token or secrets.compare_digest(given, self.token.encode())

    def _is_ours(self, host: str) -> bool:
        """A foreign name may be one that its owner has pointed here. Any port may be a tunnel."""
        try:
            parts = urlsplit(f"//{host}")
        except ValueError:
            return False
        name = parts.hostname
        if not name or parts.netloc != host or "@" in host:
            return False
        if is_loopback(name):
            return True
        return not self.is_local and (name in self._names or _address(name) is not None)


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
