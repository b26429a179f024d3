"""The real commander, wired to the simulated flat without ROS, on the simulator's clock."""

from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from nirs_bci_control.actions.wiring import Fields, GoalNews, RosAction, Service, Topic
from nirs_bci_control.commander import Commander
from nirs_bci_control.commander_settings import CommanderSettings
from nirs_bci_control.goal_runner import Report
from nirs_bci_control.robot.file import load_robot
from nirs_bci_control.safety import canceller
from nirs_bci_control.safety.supervisor import State
from nirs_bci_control.safety.watchdogs.decoder import Heard
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.pipeline.pipeline import RequestedCommand
from nirs_bci_decoder.selection.outputs import CommanderWatch, OutputState
from nirs_bci_sim.flat import messages
from nirs_bci_sim.flat.navigator import Trip, TripState
from nirs_bci_sim.flat.simulation import PERIOD, Simulation
from nirs_bci_sim.flat.world import Pose, World

_SETTINGS = CommanderSettings(robot="flat", allowed_origins=("simulated",))
_STATUSES = {
    TripState.SUCCEEDED: canceller.SUCCEEDED,
    TripState.CANCELLED: canceller.CANCELED,
    TripState.ABORTED: canceller.ABORTED,
}
_STEPS_A_SCAN = round(messages.SCAN_PERIOD / PERIOD)
_NO_STAMP = {"stamp": {"sec": 0, "nanosec": 0}, "frame_id": "base_link"}


class Rig:
    """It is the commander's `Wires`, and an operator who enables the outputs whenever they are off.

    Attributes
    ----------
    faults : int
        How often a fault has switched the outputs off.
    track : list of Pose
        Where the robot has been.
    """

    def __init__(self, world: World) -> None:
        self.simulation = Simulation(world)
        self.physics = self.simulation.physics
        robot = load_robot(_SETTINGS.robot)
        driving = {name: each for name, each in robot.commands.items() if not each.sequence}
        self.robot = replace(robot, commands=driving, arm=None)  # type: ignore[call-arg]
        self.faults = 0
        self.track: list[Pose] = []
        [self._scan_topic] = [each for each in self.robot.inputs if each.key == "base.scan.topic"]
        self._scan = _message({**messages.scan(self.physics), "header": _NO_STAMP})
        self._steps = 0
        self._awaited: list[tuple[Trip, GoalNews]] = []
        self._watch = CommanderWatch()
        self._commander = Commander(self.robot, _SETTINGS, self, self._on_permit, self._on_report)

    @property
    def output_state(self) -> OutputState:
        return self._watch.output_state(self.physics.time)

    @property
    def is_active(self) -> bool:
        return self._commander.supervisor.is_active

    def hear(self, request: RequestedCommand, decoding_id: int = 1) -> None:
        supervisor, now = self._commander.supervisor, self.physics.time
        if not supervisor.is_enabled:
            self.faults += supervisor.state is State.FAULT
            supervisor.enable(now)
        heard = Heard(origin=Origin.SIMULATED, decoding_id=decoding_id, **request._asdict())
        self._commander.hear(heard, now)

    def run_until(self, time: float) -> None:
        physics = self.physics
        while physics.time < time - PERIOD / 2:
            self.simulation.step()
            self._steps += 1
            if self._steps % _STEPS_A_SCAN == 0:
                self._scan.ranges = physics.scan()
                self._commander.note_input(self._scan_topic, self._scan, physics.time)
            if self._awaited and not self._awaited[0][0].is_running:
                trip, news = self._awaited.pop(0)
                news.status, news.result = (
                    _STATUSES[trip.state],
                    _message({"error_msg": trip.error}),
                )
            self._commander.tick(physics.time)
        if not self.track or physics.pose != self.track[-1]:
            self.track.append(physics.pose)

    def carry_to(self, pose: Pose) -> None:
        self._commander.supervisor.disable("the robot is being carried", self.physics.time)
        self.physics.put_at(pose)

    def publish(self, topic: Topic, fields: Fields) -> None:
        twist = fields["twist"]
        self.simulation.drive(twist["linear"]["x"], twist["angular"]["z"])

    def send_goal(self, action: RosAction, goal_id: bytes, fields: Fields, news: GoalNews) -> None:
        pose = fields["pose"]
        orientation = {"x": 0.0, "y": 0.0} | pose["pose"]["orientation"]
        stamped = _message(pose | {"pose": pose["pose"] | {"orientation": orientation}})
        self.simulation.go_to(messages.read_goal(stamped))
        assert self.simulation.trip
        news.is_accepted = True
        self._awaited.append((self.simulation.trip, news))

    def call(self, service: Service, fields: Fields, on_answer: Callable[[Any], None]) -> None:
        """The only calls are those that cancel."""
        if self.simulation.trip:
            self.simulation.trip.cancel()

    def is_heard(self, topic: Topic) -> bool:
        return True

    def speak(self, text: str) -> None:
        """The flat's robot says nothing."""

    def is_served(self, service: Service) -> bool:
        return True

    def _on_permit(self, state: State, *_: object) -> None:
        self._watch.hear_permit(state.value, _SETTINGS.grace, self.physics.time)

    def _on_report(self, report: Report) -> None:
        self._watch.hear_goal(report.state, self.physics.time)


def _message(fields: Any) -> Any:
    if not isinstance(fields, dict):
        return fields
    return SimpleNamespace(**{name: _message(value) for name, value in fields.items()})
