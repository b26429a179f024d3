"""The whole product for a notebook or a script, without ROS. See docs/python.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nirs_bci_console.drives.record_file import find_records, read_record
from nirs_bci_console.drives.summary import DriveSummary
from nirs_bci_console.study.people import read_runs
from nirs_bci_console.study.scoring import evaluate_study
from nirs_bci_core import __version__
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.lights import Light, lights_of, wanted_items
from nirs_bci_core.recording import Recording
from nirs_bci_core.settings import build
from nirs_bci_core.trials import TrialRules
from nirs_bci_decoder.choosing.replay import Pick, replay
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.evaluation import cross_validate
from nirs_bci_decoder.evaluation import evaluate_model as evaluate
from nirs_bci_decoder.evaluation import train_and_judge as train
from nirs_bci_decoder.evaluation import update_and_judge as update
from nirs_bci_decoder.light_table import read_lights
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.training import conformed
from nirs_bci_driver.formats import ReadOptions

__all__ = [
    "Light",
    "NirsBciError",
    "TrialRules",
    "__version__",
    "cross_validate",
    "decode",
    "evaluate",
    "evaluate_study",
    "load_model",
    "read",
    "read_drive",
    "save_model",
    "select",
    "train",
    "update",
]


def read(*paths: str | Path, rules: TrialRules | None = None, **options: Any) -> list[Recording]:
    """One person's runs, as hemoglobin or EEG, with their markers turned into trials.

    `options` are the command line's flags for reading, such as `separation=30`.
    """
    return read_runs([Path(each) for each in paths], build(ReadOptions, options), rules)


@dataclass(frozen=True, repr=False)
class Answers:
    """What `select` gives. `wanted` is empty unless the run is a copy task."""

    questions: list[int]
    picks: list[Pick]
    wanted: dict[int, str]
    learned: Model

    def __repr__(self) -> str:
        right = sum(self.wanted.get(pick.question) == pick.item for pick in self.picks)
        score = f", {right} of them rightly" if self.wanted else ""
        return f"Answered {len(self.picks)} of {len(self.questions)} questions{score}"

    def table(self) -> list[dict[str, Any]]:
        """A row for each question, as `pandas.DataFrame` takes them."""
        picked = {pick.question: pick._asdict() for pick in self.picks}
        return [
            {"question": each, "item": None, "time": None, "wanted": self.wanted.get(each)}
            | picked.get(each, {})
            for each in self.questions
        ]


def select(
    model: Model,
    run: Recording,
    lights: Sequence[Light] | str | Path | None = None,
    *,
    learning: bool = True,
) -> Answers:
    """Choose among items as the live decoder would. `model` stays as it is.

    `lights` may name a table as `nirs-bci decode --lights` takes it. By default they are those
    that a copy task recorded.
    """
    if model.responses is None:
        raise NirsBciError("the model holds no response to an effort; train or update it on fNIRS")
    wanted = wanted_items(run) if lights is None else {}
    if isinstance(lights, (str, Path)):
        lights = read_lights(Path(lights))
    if not (lights := lights_of(run) if lights is None else lights):
        raise NirsBciError(f"{run.name} is no copy task, so give the times of its lights")
    picks, learned = replay(
        model.responses, conformed(run, model.signature), lights, learning=learning
    )
    questions = sorted({light.question for light in lights})
    return Answers(questions, picks, wanted, replace(model, responses=learned))


def read_drive(path: str | Path) -> DriveSummary:
    """The record of a drive, or the newest one in a data folder."""
    return DriveSummary(read_record(find_records(Path(path))[-1]))
