"""What the page and the report say of a model."""

import dataclasses

import pytest
from synthetic import synthetic_run

from nirs_bci_console.training.job import TrainingOrder
from nirs_bci_console.training.worker import carry_out, without_flags
from nirs_bci_console.verdict_grade import grade
from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.scoring.verdict import TaskVerdict, Verdict
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import write_recording


@pytest.mark.parametrize(
    ("wrong", "is_good", "words"),
    [
        ([None], True, "a 80% detected"),
        ([0.0, 5.0], True, "wrong commands in up to 5%"),
        ([0.0, 40.0], False, "wrong commands in up to 40%"),
        ([None, None], False, "wrong commands were not counted"),
    ],
)
def test_no_green_verdict_hides_wrong_commands(wrong, is_good, words):
    tasks = [
        TaskVerdict(task, 10, 80.0, 10.0, 5.0, True, share)
        for task, share in zip("ab", wrong, strict=False)
    ]
    graded = grade(Verdict(tuple(tasks), 0.1, "folds"))
    assert graded.is_good is is_good
    assert graded.words.endswith(words)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("a.snirf is short; record more", "a.snirf is short; record more"),
        ("it is dead; refit it, or pass --set channel=NAME", "it is dead; refit it; the command"),
        ("it is new; train a new model, without --update", "it is new; train a new model"),
        ("It fires; to stop that, train with --set long_rests=true.", "It fires; the command"),
    ],
)
def test_the_page_advises_no_flag(message, shown):
    assert without_flags(message).startswith(shown)
    assert "--" not in without_flags(message)


def test_adding_trials_takes_the_new_runs_and_reports_the_new_models_verdict(tmp_path):
    paths = [tmp_path / "first.snirf", tmp_path / "later.snirf"]
    runs = [synthetic_run(0, channels=2), synthetic_run(1, channels=2, trials=4)]
    for number, (path, run) in enumerate(zip(paths, runs, strict=True), 1):
        metadata = {"participant": "P01", "session": str(number)}
        write_recording(dataclasses.replace(run, metadata=metadata), path)
    save_model(train(runs[:1]), tmp_path / "old.nbci")
    outputs = [str(tmp_path / name) for name in ("new.nbci", "new.html")]
    order = TrainingOrder(tuple(map(str, paths)), *outputs, update=str(tmp_path / "old.nbci"))

    with pytest.raises(NirsBciError, match="already trained on every ticked run"):
        carry_out(dataclasses.replace(order, recordings=order.recordings[:1]), [].append)
    with pytest.warns(NirsBciWarning, match="left out first.snirf"):
        carry_out(order, [].append)
    model, report = load_model(order.model), (tmp_path / "new.html").read_text(encoding="utf-8")
    assert [run.name for run in model.trained_on] == ["synthetic-0", "later.snirf"]
    assert model.verdict.usable_tasks == ("forward",)
    assert "Decoding report: P01, session 2" in report
    assert report.index(model.verdict.basis) < report.index('id="summary"')
