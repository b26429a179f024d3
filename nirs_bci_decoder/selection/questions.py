"""The carer's yes-or-no questions, and the checks that make their answers worth believing."""

from collections import deque
from typing import NamedTuple

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import NO, YES

NO_ANSWER = "no answer"
_CHECKS_LAST = 2 * 3600.0  # Seconds. The person tires, and the cap moves.


class Answer(NamedTuple):
    """The fields of an `Answer` message."""

    question: str
    answer: str
    probability: float
    known_answer: str
    detail: str


class Questions:
    """One question is open at a time. A real one needs the last `checks` checks to be right.

    Each recent wrong answer adds one to that, or checking often enough would pass a guesser.

    Attributes
    ----------
    text, known_answer : str
        Of the open question; empty if there is none.
    asked_at : float
    """

    def __init__(self, checks: int) -> None:
        self.text = self.known_answer = ""
        self.asked_at = 0.0
        self._needed = checks
        self._passed: deque[tuple[float, str]] = deque(maxlen=100)  # Since the last failed one.
        self._wrong_at: deque[float] = deque(maxlen=100)

    def open(self, now: float, text: str, known_answer: str) -> None:
        known_answer = known_answer.strip().lower()
        if known_answer not in ("", YES, NO):
            raise NirsBciError(f"the known answer must be '{YES}' or '{NO}', not {known_answer!r}")
        if self.text:
            raise NirsBciError("another question is still open; wait for it, or withdraw it")
        if not known_answer and (lacking := self._lacking(now)):
            raise NirsBciError(f"the person is not checked yet: {lacking}")
        self.text, self.known_answer, self.asked_at = text, known_answer, now

    def close(self, now: float, answer: str, probability: float, why: str = "") -> Answer:
        """With a `why` it was cut short, which says nothing about the person."""
        text, known = self.text, self.known_answer
        self.text = self.known_answer = ""
        details = [why or ("the evidence did not suffice in time" if answer == NO_ANSWER else "")]
        if known and not why:
            if answer == known:
                self._passed.append((now, answer))
            else:
                self._passed.clear()
            if answer not in (known, NO_ANSWER):
                self._wrong_at.append(now)
            details.append(f"the check was {'passed' if answer == known else 'failed'}")
            details.append(self._lacking(now) or "real questions can be asked now")
        return Answer(text, answer, probability, known, "; ".join(filter(None, details)))

    def _lacking(self, now: float) -> str:
        if not self._needed:
            return ""
        needed = self._needed + sum(now - time < _CHECKS_LAST for time in self._wrong_at)
        passed = [answer for time, answer in self._passed if now - time < _CHECKS_LAST]
        # Someone who can only ever say yes must not pass.
        unseen = [each for each in (YES, NO) if each not in passed]
        count = max(needed - len(passed), len(unseen))
        if count <= 0:
            return ""
        which = "".join(f", one with '{each}'" for each in unseen)
        return f"ask {count} more with a known answer{which}"
