"""What a user is told when their input or set-up is at fault."""

import warnings


class NirsBciError(Exception):
    """A mistake that the user can put right. Its message is one line that names the cause."""


class NirsBciWarning(UserWarning):
    """Something was assumed or left out, and the work went on."""


def warn(message: str) -> None:
    warnings.warn(message, NirsBciWarning, stacklevel=3)


def printable(text: str) -> str:
    """One line in which a label or a file name cannot steer the terminal, or forge a log line."""
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)
