"""The child process of a training job. Each line that it prints is a JSON update of the status."""

import dataclasses
import json
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nirs_bci_console.training.job import TrainingOrder
from nirs_bci_core.errors import NirsBciError, NirsBciWarning, warn
from nirs_bci_core.files import exit_at_once
from nirs_bci_core.process import use_one_thread

if TYPE_CHECKING:
    from nirs_bci_decoder.evaluation import Evaluation

_NICENESS = 5
# Within a stage, each step covers this share of the way that is left.
_STEP_SHARE = 0.25
_FLAG = re.compile(r"(?:^|[\s`])--[a-z]")
_ELSEWHERE = "the command `nirs-bci train` has an option for this"

Tell = Callable[[dict[str, Any]], None]


class _Progress:
    def __init__(self, stages: int, tell: Tell) -> None:
        self._stages, self._tell = stages, tell
        self._stage, self._name, self._steps = -1, "", 0

    def begin(self, name: str) -> None:
        self._stage, self._name, self._steps = self._stage + 1, name, 0
        self._tell({"step": name, "progress": self._stage / self._stages})

    def __call__(self, step: str) -> None:
        if step != self._name:
            self._steps += 1
            done = self._stage + 1 - (1 - _STEP_SHARE) ** self._steps
            text = f"{self._name}: {step[:1].lower()}{step[1:]}"
            self._tell({"step": text, "progress": done / self._stages})


def carry_out(order: TrainingOrder, tell: Tell) -> None:
    """The model is told of as soon as it is saved, since the comparison may take much longer."""
    from nirs_bci_console.training.runs import read_runs
    from nirs_bci_console.verdict_grade import grade, is_worth_loading
    from nirs_bci_decoder.evaluation import validation
    from nirs_bci_decoder.evaluation.choosing import judge_choosing
    from nirs_bci_decoder.model_file import load_model, save_model
    from nirs_bci_decoder.training_data.provenance import people_of

    earlier = load_model(order.update) if order.update else None
    names = [] if earlier else list(dict.fromkeys([order.method, *order.compare]))
    progress = _Progress(3 + len(names), tell)
    progress.begin("Reading the runs")
    runs = read_runs(order, earlier)
    if not order.model:
        so_far = judge_choosing(validation.distinct_runs(runs)[0], earlier)
        tell({"is_sure": bool(so_far and so_far.sure)})
        return
    if earlier:
        progress.begin(f"Updating {earlier.method.name}")
        model, own = validation.update_and_evaluate(earlier, runs, progress=progress)
    else:
        progress.begin(f"Training {order.method}")
        model, own = validation.train_and_evaluate(runs, order.method, progress=progress)
    save_model(model, order.model)
    tell(
        {
            "model": Path(order.model).name,
            "people": people_of(model.trained_on),
            "simulated": model.simulated,
            "usable": is_worth_loading(model.verdict),
            "is_good": grade(model.verdict).is_good,
            "verdict_lines": list(
                map(without_flags, model.verdict.lines() if model.verdict else [])
            ),
        }
    )
    scored = []
    if earlier:
        before = validation.evaluate_model(earlier, runs)
        scored.append(dataclasses.replace(before, name=f"{before.name}, before the update"))
    for name in names:
        progress.begin(f"Scoring {name}")
        try:
            known = own if name == order.method else None
            scored.append(known or validation.cross_validate(runs, name, progress=progress))
        except NirsBciError as error:
            warn(f"{name} could not be scored: {error}")
    if scored:
        from nirs_bci_console.report import write_report

        tell({"comparison": _comparison(scored), "is_update": bool(earlier)})
        progress.begin("Drawing the report")
        evaluations = [own, *scored] if earlier and own else scored
        write_report(Path(order.report), evaluations, model=model)
        tell({"report": Path(order.report).name})


def _comparison(evaluations: "list[Evaluation]") -> dict[str, Any]:
    """As text, so that the page rounds no figure in a way of its own."""
    from nirs_bci_console.report.document import SUMMARY_HEADINGS, estimated_by, summary_row

    rows = list(map(summary_row, evaluations))
    return {"headings": SUMMARY_HEADINGS, "rows": rows, "basis": estimated_by(evaluations)}


def without_flags(message: str) -> str:
    """The page has no flags, so this keeps the cause, and the advice that needs none."""
    text = re.sub(r",? without --[\w-]+", "", message)
    cause, *advice = text.removesuffix(".").split("; ")
    kept = [", or ".join(_flagless(clause.split(", or "))) for clause in advice]
    if kept == advice and not _FLAG.search(cause):
        return text
    full_stop = "." if text.endswith(".") else ""
    return "; ".join(filter(None, [cause, *kept, _ELSEWHERE])) + full_stop


def _flagless(alternatives: list[str]) -> list[str]:
    return [each for each in alternatives if not _FLAG.search(each)]


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    use_one_thread()
    os.nice(_NICENESS)
    signal.signal(signal.SIGTERM, lambda number, _: exit_at_once(128 + number))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    pipe = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What libraries print stays out of the pipe.
    order = TrainingOrder(**json.loads(sys.argv[1]))
    notes: dict[str, None] = {}

    def for_the_page(message: Exception | str) -> str:
        folder = f"{Path(order.recordings[0]).parent}{os.sep}"
        return without_flags(str(message).replace(folder, ""))

    def tell(update: dict[str, Any]) -> None:
        try:
            os.write(pipe, f"{json.dumps(update)}\n".encode())
        except BrokenPipeError:
            sys.exit(1)

    def note(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, NirsBciWarning):
            notes[for_the_page(message)] = None
            tell({"warnings": list(notes)})

    warnings.showwarning = note
    try:
        carry_out(order, tell)
    except NirsBciError as error:
        tell({"error": for_the_page(error)})
        sys.exit(1)


if __name__ == "__main__":
    main()
