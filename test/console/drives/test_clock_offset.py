import pytest

from nirs_bci_console.drives.event_log import EventClock


def running(offset):
    """After 10 s of messages from a sender whose clock is `offset` ahead."""
    clock = EventClock()
    for step in range(1, 101):
        assert clock.time_of(step / 10 + offset, step / 10) == step / 10
    return clock


def test_a_command_that_a_frozen_recorder_hears_after_the_stop_still_precedes_it():
    clock = running(0.0)
    stop, command = clock.time_of(14.0, 20.0), clock.time_of(13.0, 20.4)
    assert (command, stop) == (13.0, 14.0)


@pytest.mark.parametrize(("offset", "dated"), [(-3600, 10.0), (3600, 20.0)])
def test_a_wrong_clock_moves_nothing_out_of_the_stall(offset, dated):
    assert running(offset).time_of(14.0 + offset, 20.0) == dated
