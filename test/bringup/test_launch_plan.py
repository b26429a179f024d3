"""From arguments and parameter files to what each node really gets, as ROS resolves it."""

from pathlib import Path

import pytest

from nirs_bci_bringup.launch_arguments import misplaced_parameters, refuse_near_misses
from nirs_bci_bringup.launch_plan import LaunchPlan
from nirs_bci_bringup.nodes import NodePlan
from nirs_bci_bringup.setups import RosParameters
from nirs_bci_core.errors import NirsBciError

TWO_PEOPLE = """
/**:
  ros__parameters: {device: right, use_sim_time: true, colour: red}
/bob/**:
  ros__parameters: {allowed_origins: [live, simulated]}
/alice/decoder:
  ros__parameters:
    commands.sums: forward
    commands.song: back
alice:
  commander:
    ros__parameters: {robot: usb_arm, use_sim_time: false}
amcl:
  ros__parameters: {robot_model_type: differential}
"""
HARDWARE = """
/**:
  ros__parameters: {mock: false}
/commander:
  ros__parameters: {mock: false, robot: stimulator}
/**/stimulator:
  ros__parameters: {backend: rehastim2, port: /dev/absent, log_file: real.jsonl}
"""


@pytest.fixture
def launch(ros, tmp_path, monkeypatch):
    """Each started node's settings, and whether it is given `use_sim_time`."""
    monkeypatch.setenv("ROS_DOMAIN_ID", str(ros.domain))

    def plan(text, namespace="/", given_as="params_file", file="mobile", **arguments):
        (tmp_path / "lab.yaml").write_text(text)
        made = LaunchPlan(file, {given_as: str(tmp_path / "lab.yaml"), **arguments}, namespace)
        assert made.user_files == [tmp_path / "lab.yaml"]
        got = RosParameters.read([*made.user_files, made.overrides_file], made.namespace)
        return {n: NodePlan(n, got.nodes[n]).settings() for n in made.nodes}, got.sim_time

    return plan


@pytest.mark.parametrize("given_as", ["params_file", "setup"])
def test_each_entry_reaches_only_the_nodes_that_it_names(launch, given_as):
    alice, sim_time = launch(TWO_PEOPLE, "/alice", given_as)
    assert alice["commander"].allowed_origins == alice["usb_arm"].allowed_origins == ("live",)
    assert (sim_time["commander"], sim_time["decoder"]) == (False, True)
    assert alice["decoder"].commands == {"sums": "forward", "song": "back"}
    assert alice["console"].device == "right"
    bob, _ = launch(TWO_PEOPLE, "/bob", given_as)
    assert bob["commander"].allowed_origins == ("live", "simulated")
    assert (bob["decoder"].commands, "usb_arm" in bob) == ({}, False)


def test_arguments_override_the_file_and_stay_text(launch):
    given = {"commands": "sums=back", "device": "left", "model": "1e3", "participant": "010"}
    nodes, sim_time = launch(TWO_PEOPLE, "/alice", use_sim_time="True", **given)
    assert (nodes["decoder"].commands, nodes["decoder"].model) == ({"sums": "back"}, "1e3")
    assert {nodes[name].device for name in ("driver", "decoder", "console")} == {"left"}
    assert nodes["drive_recorder"].participant == "010"
    assert sim_time["commander"] is True


def test_a_rehearsal_is_harmless_whatever_the_file_says(launch):
    real, _ = launch(HARDWARE)
    assert (real["stimulator"].backend, "mock_robot" in real) == ("rehastim2", False)
    nodes, _ = launch(HARDWARE, mock="true")
    assert nodes["commander"].mock
    assert nodes["mock_robot"].mock
    assert (nodes["stimulator"].backend, nodes["stimulator"].log_file) == ("dry_run", "")
    real_base = "/**: {ros__parameters: {mock: false}}\nmock_robot: {ros__parameters: {rate: 50.0}}"
    assert "mock_robot" not in launch(real_base)[0]
    with pytest.raises(NirsBciError, match="cannot override the commander's 'mock'"):
        launch("/**/**/commander: {ros__parameters: {grace: 1.0}}" + HARDWARE, mock="true")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("commander: {ros__parameters: {mocks: true}}", "'mocks' is not a parameter of commander"),
        ("comander: {ros__parameters: {mock: true}}", "none of our nodes"),
        ("console: {ros__parameters: {participant: 010}}", "read it as 8; put it in quotes"),
        ("commander: {ros__parameters: {mock: [}}", "ROS cannot read the parameters"),
    ],
)
def test_a_parameter_file_that_would_mislead_is_refused(launch, text, cause):
    with pytest.raises(NirsBciError, match=cause):
        launch(text, given_as="setup")


def test_the_token_of_a_stored_setup_reaches_the_console_in_no_parameter(tmp_path):
    token = "0123456789abcdefgh"
    (tmp_path / "lab.yaml").write_text(f"nodes: {{console: {{token: {token}}}}}")
    plan = LaunchPlan("mobile", {"setup": str(tmp_path / "lab.yaml")}, "/")
    assert token not in Path(plan.overrides_file).read_text()
    file = Path(plan.nodes["console"].settings().token_file)
    assert (file.read_text(), file.stat().st_mode & 0o077) == (token, 0)


def test_a_missing_parameter_file_is_refused():
    with pytest.raises(NirsBciError, match="there is no parameter file"):
        LaunchPlan("mobile", {"params_file": "absent.yaml"}, "/")


@pytest.mark.parametrize("slip", ["mocks", "Mock", "mokc", "moc", "nock", "mocked", "use_mock"])
def test_a_near_miss_of_an_argument_is_refused(slip):
    with pytest.raises(NirsBciError, match=f"no argument '{slip}'; did you mean 'mock'"):
        refuse_near_misses("mobile", ["model", slip])
    refuse_near_misses("mobile", ["mock", slip])


def test_the_arguments_of_other_stacks_and_of_our_other_files_pass():
    nav2 = ["use_namespace", "map", "world", "robot_name", "node", "rviz", "slam"]
    refuse_near_misses("mobile", [*nav2, "use_mock_hardware", "ros_namespace", "rate"])
    with pytest.raises(NirsBciError, match="allowed_origins"):
        refuse_near_misses("mobile", [*nav2, "allowed-origin"])


def test_a_parameter_that_is_given_as_a_launch_argument_is_named():
    assert misplaced_parameters(["model", "sleep_after", "use_rviz"]) == ["sleep_after"]
