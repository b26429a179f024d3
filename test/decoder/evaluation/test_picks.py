import pytest

from nirs_bci_decoder.evaluation.picks import PickScore


@pytest.mark.parametrize(
    ("choices", "right", "wrong", "bits"),
    [
        (4, 10, 0, 2.0),
        (2, 9, 1, 0.531),
        (4, 8, 2, 0.961),
        (4, 1, 9, 0),
        (1, 10, 0, 0),
        (4, 0, 0, 0),
    ],
)
def test_the_information_transfer_rate_is_wolpaws(choices, right, wrong, bits):
    score = PickScore(choices, right, wrong, minutes=10, idle_picks=2, idle_minutes=30)
    assert score.bits_per_minute == pytest.approx(bits, abs=1e-3)
    assert (score.right_per_minute, score.idle_per_hour) == (right / 10, 4)
