"""One real person of each benchmark set, so that a loss of quality does not pass unseen."""

import pytest

from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.scoring.activations import score_activations
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin


@pytest.mark.parametrize(
    ("folder", "least_detected", "longest_delay"), [("imagery", 52, 5.0), ("hybrid", 90, 6.5)]
)
def test_two_runs_of_a_real_person_train_a_model_for_the_next_two(
    shared_data, folder, least_detected, longest_delay
):
    paths = sorted((shared_data / folder / "sub-14").glob("*.snirf"))
    runs = [to_hemoglobin(read_recording(path)) for path in paths]
    model = train(runs[:2])
    score = score_activations(decode(model, run).timeline() for run in runs[2:])
    assert score.detected >= least_detected
    assert score.delay <= longest_delay
    assert score.false_per_minute < 0.5
