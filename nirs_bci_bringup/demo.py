"""The demo: a set-up played by a simulated participant or a recording, against a mock robot."""

from nirs_bci_bringup.nodes import NodePlan, scratch_folder
from nirs_bci_bringup.plan import DRY_RUN, robot_of
from nirs_bci_bringup.setups import Parameters, RosParameters, Setup, merged
from nirs_bci_core import topics
from nirs_bci_core.errors import printable
from nirs_bci_core.settings import build, settings_of
from nirs_bci_core.terminal import progress
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.model_file import save_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate

NAMESPACE = topics.DEMO_NAMESPACE
_TRAINING_RUNS = 2
# A set-up with none of these, and no picks for the participant, has the tasks as its commands.
_OF_SELECT = {"menu_items", "use_switch", "joy_button"}
_DEFAULTS: Parameters = {
    "console": {"start_view": "drive"},
    # Nothing real moves, and a browser that is starting can starve a laptop for a moment.
    "commander": {"grace": 1.0, "max_lag": 1.0},
}


def demo_parameters(setup: Setup, chosen: Parameters, files: RosParameters) -> Parameters:
    """The demo enables itself, so nothing in a set-up may lead it to a real device or robot."""
    parameters = merged(files.over(merged(_DEFAULTS, setup.nodes, setup.demo_nodes)), chosen)
    if not parameters.get("driver", {}).get("wanted_commands") and not (
        parameters.get("decoder", {}).keys() & _OF_SELECT
    ):
        parameters = merged({"decoder": {"mode": "direct"}}, parameters)
    robot, _ = robot_of(parameters)
    # The commander only listens to /tf_static, and no mock publishes it.
    names = [each.name for each in (*robot.outputs, *robot.inputs) if each.name != "/tf_static"]
    leaves_namespace = any(name.startswith("/") for name in names)
    recording = chosen.get("driver", {}).get("file", "")
    confinement: Parameters = {
        "driver": {"source": "file" if recording else "simulator", "file": recording},
        "commander": {"mock": leaves_namespace, "allowed_origins": "replayed,simulated"},
        "mock_robot": {"mock": leaves_namespace},
    }
    return merged(parameters, confinement, DRY_RUN)


def with_model(setup: Setup, parameters: Parameters) -> Parameters:
    """Give the decoder a model of other runs of the participant whom the driver simulates."""
    progress(f"Training {setup.method} on a simulated participant")
    driver = NodePlan("driver", parameters["driver"]).settings()
    participant = {each.name: getattr(driver, each.name) for each in settings_of(SimulatorSettings)}
    participant |= {"behaviour": "schedule", "duration": None, **setup.demo_training}
    runs = [
        simulate(build(SimulatorSettings, participant | {"seed": (driver.seed or 0) + 1 + number}))
        for number in range(_TRAINING_RUNS)
    ]
    method = METHODS.create(setup.method, setup.method_settings)
    model = train([to_hemoglobin(run) for run in runs], method)
    for line in model.verdict.lines() if model.verdict else []:
        print(printable(line.replace("Verdict", "Verdict (simulated)")))
    path = scratch_folder() / "simulated.nbci"
    save_model(model, path)
    return merged(parameters, {"decoder": {"model": str(path)}})
