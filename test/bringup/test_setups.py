import pytest

from nirs_bci_bringup.launch_arguments import refuse_near_misses
from nirs_bci_bringup.nodes import NodePlan
from nirs_bci_bringup.setups import load_setup
from nirs_bci_core.errors import NirsBciError

PARAMETER_FILE = """
/lab/decoder:
  ros__parameters:
    commands.sums: forward
    commands.song: back
    device: left
lab:
  commander:
    ros__parameters: {robot: turtlebot3}
/**:
  ros__parameters: {device: right, use_sim_time: true, colour: red}
amcl:
  ros__parameters: {robot_model_type: differential}
"""


def setup_of(tmp_path, text):
    (tmp_path / "lab.yaml").write_text(text)
    return load_setup(str(tmp_path / "lab.yaml"))


def test_a_ros_parameter_file_serves_as_a_setup(tmp_path):
    setup = setup_of(tmp_path, PARAMETER_FILE)
    decoder = NodePlan("decoder", setup.nodes["decoder"]).settings()
    assert (decoder.commands, decoder.device) == ({"sums": "forward", "song": "back"}, "left")
    assert setup.nodes["driver"] == {"device": "right"}
    assert setup.nodes["commander"] == {"robot": "turtlebot3"}
    assert setup.use_sim_time


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("commander: {ros__parameters: {mocks: true}}", "commander.mocks' is not a parameter"),
        ("comander: {ros__parameters: {mock: true}}", "none of our nodes"),
        ("/a/decoder: {ros__parameters: {}}\n/b/decoder: {ros__parameters: {}}", "keep one"),
    ],
)
def test_a_parameter_file_that_would_mislead_is_refused(tmp_path, text, cause):
    with pytest.raises(NirsBciError, match=rf"lab\.yaml: .*{cause}"):
        setup_of(tmp_path, text)


@pytest.mark.parametrize("slip", ["mocks", "Mock", "mokc", "moc", "nock", "mocked", "use_mock"])
def test_a_near_miss_of_an_argument_is_refused(slip):
    with pytest.raises(NirsBciError, match=f"no argument '{slip}'; did you mean 'mock'"):
        refuse_near_misses("mobile", ["model", slip])
    refuse_near_misses("mobile", ["mock", slip])


def test_the_arguments_of_other_stacks_and_of_our_other_files_pass():
    nav2 = ["use_namespace", "map", "params_file", "world", "robot_name", "node", "rviz", "slam"]
    refuse_near_misses("mobile", [*nav2, "use_mock_hardware", "ros_namespace", "rate"])
    with pytest.raises(NirsBciError, match="allowed_origins"):
        refuse_near_misses("mobile", [*nav2, "allowed-origin"])
