"""How well a person chose in their copy tasks, each question by a model that never saw it."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nirs_bci_core.lights import Light, lights_of, wanted_items
from nirs_bci_core.montage import Kind
from nirs_bci_core.recording import Recording
from nirs_bci_core.study import by_session
from nirs_bci_decoder.choosing.fitting import fit_profile
from nirs_bci_decoder.choosing.profile import ResponseProfile
from nirs_bci_decoder.choosing.replay import lights_around, replay
from nirs_bci_decoder.evaluation.choosing import comparable
from nirs_bci_decoder.evaluation.picks import PickScore
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.training_data.preparation import prepared
from nirs_bci_decoder.training_data.provenance import has_seen

COPY_TASK_RULE = (
    "A copy task's question is answered by the live selector, on the recorded lights. It lasts "
    "from its first light until its pick, or until its end if none comes. Accuracy is the share of "
    "picks that were right, and the information transfer rate (ITR) is Wolpaw's."
)
_FOLDS = 6
# Seconds after a question's last light by which the response to it has passed.
_TAIL = 14.0


class SessionScore(NamedTuple):
    session: str
    questions: int
    picks: PickScore
    real_lights: bool  # If not, the unwanted lights were made up, between a recording's cues.
    basis: str


class _Question(NamedTuple):
    run: Recording
    lights: list[Light]
    wanted: str
    end: float


class _Answer(NamedTuple):
    question: _Question
    item: str  # Empty if no pick came.
    time: float


def score_copy_tasks(
    recordings: Sequence[Recording], model: Model | None = None, *, any_cues: bool = False
) -> list[SessionScore]:
    """A score for each of one person's recording sessions that has a copy task, oldest first.

    Without a `model`, a question is answered from the earlier sessions and the rest of its own.
    With `any_cues`, questions are made of the cues of a session that has no copy task.
    """
    if recordings[0].kind is not Kind.HEMOGLOBIN or (model and not model.responses):
        return []
    if not any_cues and not any(map(lights_of, recordings)):
        return []
    scores, earlier = [], None
    for session, runs in by_session(comparable(prepared(recordings), model)).items():
        real = any(map(lights_of, runs))
        questions = [each for run in runs for each in _questions(run, real)]
        if model and model.responses:
            questions = [each for each in questions if not has_seen(model.trained_on, each.run)]
            answers = list(_answers(model.responses, questions))
            basis = "the model, on new runs"
        else:
            answers = list(_held_out_answers(runs, questions, earlier)) if real or any_cues else []
            basis = "earlier sessions and " * bool(earlier) + "the session's other questions"
            earlier = fit_profile(runs, earlier) or earlier
        if answers and (real or any_cues):
            scores.append(SessionScore(session, len(answers), _score(answers), real, basis))
    return scores


def _questions(run: Recording, real: bool) -> Iterator[_Question]:
    lights, wanted = (lights_of(run), wanted_items(run)) if real else lights_around(run)
    for number, item in wanted.items():
        own = [light for light in lights if light.question == number]
        yield _Question(run, own, item, min(max(own).onset + _TAIL, run.duration))


def _held_out_answers(
    runs: Sequence[Recording], questions: Sequence[_Question], earlier: ResponseProfile | None
) -> Iterator[_Answer]:
    for places in np.array_split(range(len(questions)), min(_FOLDS, len(questions) or 1)):
        held_out = [questions[place] for place in places]
        others = [rest for run in runs if (rest := _without(run, held_out))]
        if profile := (fit_profile(others, earlier) if others else None) or earlier:
            yield from _answers(profile, held_out)


def _without(run: Recording, questions: Sequence[_Question]) -> Recording | None:
    """The run, less these questions and the responses to them; None if no trial is left."""
    lights = [light.onset for each in questions if each.run is run for light in each.lights]
    if not lights:
        return run
    start, stop = min(lights) - 1 / run.rate, max(lights) + _TAIL
    # A trial that begins within the gap stays, since its response reaches past the gap's end.
    events = tuple(each for each in run.events if not start <= each.onset <= max(lights) + 1)
    if not any(each.is_trial for each in events):
        return None
    rest = run.keeping((run.times < start) | (run.times >= stop))
    return dataclasses.replace(rest, events=events)


def _answers(profile: ResponseProfile, questions: Sequence[_Question]) -> Iterator[_Answer]:
    for run in dict.fromkeys(each.run for each in questions):
        asked = [each for each in questions if each.run is run]
        lights = lights_of(run) or lights_around(run)[0]  # Unexplained efforts would be noise.
        tasks = [task for task in profile.tasks if task in {each.label for each in run.trials}]
        played = replay(profile, run.between(0.0, asked[-1].end), lights, tasks=tasks)
        picks = {pick.question: pick for pick in played.picks}
        for each in asked:
            pick = picks.get(each.lights[0].question)
            is_timely = pick is not None and pick.time <= each.end
            yield _Answer(each, *(pick[1:] if pick and is_timely else ("", each.end)))


def _score(answers: Sequence[_Answer]) -> PickScore:
    right = sum(item == question.wanted for question, item, _ in answers)
    return PickScore(
        choices=max(len({light.item for light in each.question.lights}) for each in answers),
        right=right,
        wrong=sum(bool(each.item) for each in answers) - right,
        minutes=sum(time - min(question.lights).onset for question, _, time in answers) / 60,
        efforts=sum(
            light.item == question.wanted and light.onset < time
            for question, _, time in answers
            for light in question.lights
        ),
    )
