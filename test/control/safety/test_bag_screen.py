"""A false on bci/estop can arrive before the name of the node that sent it."""

from types import SimpleNamespace

import pytest

from nirs_bci_control.safety.bag_screen import BagScreen


def publishers(name="_NODE_NAME_UNKNOWN_"):
    return [SimpleNamespace(node_name=name, node_namespace="/players", endpoint_gid=[1])]


@pytest.fixture
def screen():
    screen = BagScreen()
    screen.hold(publishers(), 0.0)
    assert screen.refusal(publishers(), 0.0) is None
    return screen


def test_a_bag_that_is_named_late_clears_nothing(screen):
    assert "a bag is playing" in screen.refusal(publishers("rosbag2_player"), 0.1)


def test_a_button_that_is_named_late_clears_once(screen):
    assert screen.refusal(publishers("button"), 0.1) == ""
    assert screen.refusal(publishers("button"), 0.2) is None


def test_a_name_that_takes_over_a_second_clears_nothing(screen):
    assert "no name yet" in screen.refusal(publishers("button"), 1.1)


def test_a_sender_that_leaves_without_a_name_clears_nothing(screen):
    assert screen.refusal([], 0.5) is None
    assert "no name yet" in screen.refusal([], 1.1)


def test_a_false_that_a_stop_has_overtaken_clears_nothing(screen):
    screen.drop()
    assert screen.refusal(publishers("button"), 0.1) is None


def test_a_lasting_button_clears_on_a_network_where_names_never_come(screen):
    screen.hold(publishers(), 10.0)
    assert screen.refusal(publishers(), 10.0) == ""
