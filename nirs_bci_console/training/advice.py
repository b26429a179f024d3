"""Training's messages for the page, which has none of the flags that they advise."""

import re

_FLAG = re.compile(r"(?:^|[\s`])--[a-z]")
_ELSEWHERE = "the command `nirs-bci train` has an option for this"


def without_flags(message: str) -> str:
    """Keeps the cause, and each piece of advice that can be followed on the page."""
    text = re.sub(r",? without --[\w-]+", "", message)
    cause, *advice = text.removesuffix(".").split("; ")
    kept = [", or ".join(_flagless(clause.split(", or "))) for clause in advice]
    if kept == advice and not _FLAG.search(cause):
        return text
    full_stop = "." if text.endswith(".") else ""
    return "; ".join(filter(None, [cause, *kept, _ELSEWHERE])) + full_stop


def _flagless(alternatives: list[str]) -> list[str]:
    return [each for each in alternatives if not _FLAG.search(each)]
