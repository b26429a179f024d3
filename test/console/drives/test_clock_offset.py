import pytest

from nirs_bci_console.drives.clock_offset import Dating


def running(offset):
    """After 10 s of messages from a sender whose clock is `offset` ahead."""
    dating = Dating()
    for step in range(1, 101):
        assert dating.date(step / 10 + offset, step / 10) == step / 10
    return dating


def test_a_command_that_a_frozen_recorder_hears_after_the_stop_still_precedes_it():
    dating = running(0.0)
    stop, command = dating.date(14.0, 20.0), dating.date(13.0, 20.4)
    assert (command, stop) == (13.0, 14.0)


@pytest.mark.parametrize(("offset", "dated"), [(-3600, 10.0), (3600, 20.0)])
def test_a_wrong_clock_moves_nothing_out_of_the_stall(offset, dated):
    assert running(offset).date(14.0 + offset, 20.0) == dated
