"""The node behind each publisher or subscription. Times are on the steady clock."""

from typing import Any

_NAMELESS = "_NODE_NAME_UNKNOWN_"
# An endpoint is discovered before its node's name, and may be a recorder's or a bag player's. On
# some networks the name never comes, so after this many seconds it is taken for neither.
_NAMING_TIME = 10.0


class EndpointNames:
    """A name is kept, since it leaves the graph first."""

    def __init__(self, role: str = "subscriber") -> None:
        self._role = role
        self._names: dict[bytes, str] = {}
        self._first_seen: dict[bytes, float] = {}

    def of(self, endpoint: Any, now: float) -> str:
        """Empty while the name may still come."""
        gid = bytes(endpoint.endpoint_gid)
        if endpoint.node_name != _NAMELESS:
            namespace = endpoint.node_namespace.rstrip("/")
            self._names[gid] = f"{namespace}/{endpoint.node_name}"
        is_overdue = now - self._first_seen.setdefault(gid, now) >= _NAMING_TIME
        return self._names.get(gid, f"the {self._role} {gid.hex()}" if is_overdue else "")
