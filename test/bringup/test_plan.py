import pytest

from nirs_bci_bringup.demo import demo_parameters, with_model
from nirs_bci_bringup.launch_arguments import LAUNCH_FILES, arguments_of, parameters_from
from nirs_bci_bringup.nodes import PACKAGES
from nirs_bci_bringup.plan import (
    INSTRUMENT_HALF,
    ROBOT_HALF,
    plan_nodes,
)
from nirs_bci_bringup.setups import RosParameters, Setup, load_setup, merged
from nirs_bci_control.robot.file import load_robot
from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.resources import share_folder, shipped_names
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.model_file import load_model
from nirs_bci_decoder.pipeline.pipeline import Pipeline
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import simulate

INSTRUMENT = ["driver", "decoder", "console"]
HARDWARE = {"stimulator": "rehastim2", "stimulator_port": "/dev/ttyUSB0"}


def planned(setup, wanted=PACKAGES, **arguments):
    parameters = merged(load_setup(setup).nodes, parameters_from(arguments))
    return {plan.executable: plan.settings() for plan in plan_nodes(parameters, wanted)}


@pytest.mark.parametrize(
    ("setup", "arguments", "outputs"),
    [
        ("mobile", {}, set()),
        ("mobile", {"mock": "true"}, {"mock_robot"}),
        ("arm", {"robot": "usb_arm"}, {"usb_arm"}),
        ("arm", {"robot": "usb_arm", "mock": "true"}, {"mock_robot"}),
        ("stimulator", {}, {"stimulator"}),
    ],
)
def test_a_robot_gets_the_output_nodes_that_it_needs(setup, arguments, outputs):
    assert set(planned(setup, **arguments)) == {*INSTRUMENT, "commander", *outputs}


def test_the_two_halves_make_the_whole():
    halves = [planned("stimulator", half) for half in (INSTRUMENT_HALF, ROBOT_HALF)]
    assert [list(half) for half in halves] == [INSTRUMENT, ["commander", "stimulator"]]


def test_a_mock_run_never_opens_a_real_stimulator():
    assert planned("stimulator", **HARDWARE)["stimulator"].backend == "rehastim2"
    assert planned("stimulator", mock="true", **HARDWARE)["stimulator"].dry_run


@pytest.mark.parametrize(("mock", "topic"), [("false", "/lidar"), ("true", "mock/lidar")])
def test_the_console_draws_the_scan_that_the_robot_file_names(tmp_path, mock, topic):
    robot = tmp_path / "robot.yaml"
    text = (share_folder() / "config/robots/mobile.yaml").read_text()
    robot.write_text(text.replace("base:\n", "base:\n  scan: {topic: /lidar, radius: 0.2}\n"))
    assert planned("mobile", robot=str(robot), mock=mock)["console"].scan_topic == topic


def test_the_device_reaches_every_node_that_names_it():
    nodes = planned("mobile", device="left")
    assert {nodes[name].device for name in INSTRUMENT} == {"left"}


@pytest.mark.parametrize("setup", shipped_names("setups"))
def test_no_shipped_setup_lets_replayed_data_or_any_current_through(setup):
    nodes = planned(setup)
    assert nodes["commander"].allowed_origins == ("live",)
    assert "stimulator" not in nodes or nodes["stimulator"].max_current_ma == 0


def test_the_demo_stays_away_from_hardware_whatever_its_setup_says(tmp_path):
    robot = tmp_path / "robot.yaml"
    text = (share_folder() / "config/robots/mobile.yaml").read_text()
    robot.write_text(text.replace("topic: cmd_vel", "topic: /cmd_vel"))
    setup = Setup(nodes={"commander": {"robot": str(robot)}, "driver": {"source": "lsl"}})
    parameters = demo_parameters(setup, {}, RosParameters())
    assert parameters["commander"]["mock"] is True
    assert parameters["driver"]["source"] == "simulator"
    real = merged(load_setup("stimulator").nodes, parameters_from(HARDWARE))
    assert (
        demo_parameters(Setup(nodes=real), {}, RosParameters())["stimulator"]["backend"]
        == "dry_run"
    )


@pytest.mark.parametrize("name", ["sleep", "wake"])
def test_a_stored_command_that_is_named_like_an_item_of_ours_is_left_out_aloud(tmp_path, name):
    robot = tmp_path / "robot.yaml"
    robot.write_text(f"commands: {{{name}: {{trigger: fold}}, wave: {{trigger: wave}}}}")
    with pytest.warns(NirsBciWarning, match=f"robot's '{name}'"):
        assert planned("arm", robot=str(robot))["decoder"].menu_items == ("wave",)


def test_the_demo_has_its_flat_where_tf_is_installed(monkeypatch):
    monkeypatch.setattr("nirs_bci_control.actions.velocity.find_spec", lambda _: True)
    parameters = demo_parameters(load_setup("home"), {}, RosParameters())
    assert "flat" in [plan.executable for plan in plan_nodes(parameters, PACKAGES)]


@pytest.mark.parametrize("name", shipped_names("setups"))
def test_each_setups_demo_gives_a_command_that_its_robot_obeys(name):
    setup = load_setup(name)
    parameters = demo_parameters(setup, {"driver": {"duration": 120}}, RosParameters())
    nodes = {plan.executable: plan.settings() for plan in plan_nodes(parameters, PACKAGES)}
    model = load_model(with_model(setup, parameters)["decoder"]["model"])
    decoder, obeyed = nodes["decoder"], set(load_robot(nodes["commander"].robot).commands)
    commands = Pipeline(model, decoder).commands
    fired = set(decode(model, to_hemoglobin(simulate(nodes["driver"]))).labels)
    if decoder.mode == "direct":
        assert {commands[label] for label in fired} & obeyed
    else:
        assert fired & set(nodes["driver"].tasks)
        assert obeyed & {item for items in decoder.all_menus.values() for item in items}


def test_the_menu_is_the_robots_unless_given_and_a_mistyped_item_is_refused():
    def decoder(**arguments):
        return plan_nodes(parameters_from(arguments), PACKAGES)[1].settings()

    assert decoder(robot="nav2").menu_items == tuple(load_robot("nav2").commands)
    assert decoder(commands="song=stop").mode == "select"
    assert decoder(commands="sums=forward").mode == decoder(robot="stimulator").mode == "direct"
    with pytest.raises(NirsBciError, match=r"offers 'forwrad'.*did you mean 'forward'"):
        decoder(menu_items="forwrad,back")


def test_a_switch_alone_needs_no_driver():
    assert "driver" not in planned("mobile", use_switch="true")
    assert "driver" in planned("mobile", use_switch="true", stream_name="cap")
    assert "driver" in planned("mobile", use_switch="true", model="me.nbci")


def test_a_stored_setup_of_the_scanning_menu_opens_as_select(tmp_path):
    (tmp_path / "lab.yaml").write_text(
        "version: 1\nnodes: {decoder: {mode: menu, menu_rounds: 2, menu_items: [forward, back]}}\n"
        "demo_nodes: {driver: {menu_effort: 5}}\ndemo_training: {menu_recovery: 9}"
    )
    with pytest.warns(NirsBciWarning, match="menu_(rounds|effort)' is ignored"):
        decoder = planned(str(tmp_path / "lab.yaml"))["decoder"]
    assert (decoder.mode, decoder.menu_items) == ("select", ("forward", "back"))


def test_a_misspelt_parameter_in_a_setup_is_refused_by_name(tmp_path):
    (tmp_path / "lab.yaml").write_text("nodes: {stimulator: {max_curent_ma: 5}}")
    with pytest.raises(NirsBciError, match=r"lab\.yaml: 'nodes\.stimulator\.max_curent_ma'"):
        load_setup(str(tmp_path / "lab.yaml"))


def test_every_launch_file_exists_and_describes_each_argument():
    files = {path.name for path in (share_folder() / "launch").glob("*.py")}
    assert files == {f"{name}.launch.py" for name in LAUNCH_FILES}
    assert all(each.description for name in LAUNCH_FILES for each in arguments_of(name).values())
