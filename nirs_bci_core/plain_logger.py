"""A node's logger, through which no user's text can forge a line or steer the terminal."""

from typing import Any

from nirs_bci_core.errors import printable


class PlainLogger:
    """Each severity has a method of its own, since rclpy ties a severity to its call site."""

    def __init__(self, logger: Any) -> None:
        self._logger = logger

    def __getattr__(self, name: str) -> Any:
        return getattr(self._logger, name)

    def info(self, text: str) -> None:
        self._logger.info(printable(text))

    def warning(self, text: str) -> None:
        self._logger.warning(printable(text))

    def error(self, text: str) -> None:
        self._logger.error(printable(text))
