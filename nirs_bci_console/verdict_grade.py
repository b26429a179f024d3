"""A verdict in a colour and a few words, for the page, its list of models and the report."""

from typing import NamedTuple

from nirs_bci_decoder.scoring.verdict import Verdict


class Grade(NamedTuple):
    is_good: bool
    words: str


def grade(verdict: Verdict | None) -> Grade:
    """Where choosing was judged, that decides the colour, since it is the default mode."""
    direct = _of_direct_mode(verdict)
    if verdict is None or verdict.choosing is None:
        return direct
    words = f"{verdict.choosing.summary}; direct: {direct.words}"
    return Grade(verdict.choosing.usable, words)


def is_worth_loading(verdict: Verdict | None) -> bool:
    """A person who shows some response may yet get picks, and the model learns from them."""
    if verdict is None:
        return False
    return bool(verdict.usable_tasks or (verdict.choosing and verdict.choosing.shows_a_response))


def _of_direct_mode(verdict: Verdict | None) -> Grade:
    """Good only if a task is usable, and it is known that wrong commands are rare."""
    if verdict is None or not verdict.is_known:
        return Grade(False, "not judged")
    usable = [task for task in verdict.tasks if task.usable]
    if not usable:
        return Grade(False, "no better than chance")
    words = ", ".join(f"{task.task} {task.detected:.0f}%" for task in usable) + " detected"
    if len(usable) < len(verdict.tasks):
        words += f"; {len(verdict.tasks) - len(usable)} of {len(verdict.tasks)} tasks as chance"
    if len(verdict.tasks) > 1 and any(task.wrong is None for task in usable):
        return Grade(False, f"{words}; wrong commands were not counted")
    if worst := max(task.wrong or 0.0 for task in verdict.tasks):
        words += f"; wrong commands in up to {worst:.0f}%"
    return Grade(not any(task.is_often_wrong for task in verdict.tasks), words)
