from types import SimpleNamespace

from nirs_bci_control.robot.discovery import EndpointNames


def endpoint(name="_NODE_NAME_UNKNOWN_", gid=1):
    return SimpleNamespace(endpoint_gid=[gid], node_name=name, node_namespace="/lab")


def test_a_subscriber_is_nobody_until_its_name_comes_and_keeps_it_as_it_leaves():
    names = EndpointNames()
    assert names.of(endpoint(), 100.0) == names.of(endpoint(), 109.0) == ""
    assert names.of(endpoint("rosbag2_recorder"), 109.5) == "/lab/rosbag2_recorder"
    assert names.of(endpoint(), 200.0) == "/lab/rosbag2_recorder"


def test_a_subscriber_whose_name_never_comes_counts_in_the_end():
    names = EndpointNames()
    assert names.of(endpoint(), 100.0) == ""
    assert names.of(endpoint(), 110.0) == "the subscriber 01"
    assert names.of(endpoint(gid=2), 110.0) == ""
