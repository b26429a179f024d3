"""The mock robot node: the parts of a robot file, without the hardware."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future

from nirs_bci_control.actions.wiring import Fields, Output, RosAction, Service, Topic, mock_name
from nirs_bci_control.robot.file import load_robot
from nirs_bci_control.robot.goal_fields import with_typed_goals
from nirs_bci_control.robot.interfaces import load_type, sender
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.node import EVENTS_QOS, NEWEST_QOS, BciNode
from nirs_bci_sim.mock.kinds import Mock, mock_of
from nirs_bci_sim.mock_robot_settings import MockRobotSettings


class MockRobotNode(BciNode):
    settings_class = MockRobotSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("mock_robot", **options)
        self._settings = settings = self.read_settings(MockRobotSettings)
        robot = with_typed_goals(load_robot(settings.robot, settings.use_stamped))
        self._refusal = ""
        self._refusals = 0
        # Each mock, with a sender for each topic that it reports on.
        self._mocks: dict[Mock, list[Callable[[Fields], None]]] = {}
        self._action_servers: list[Any] = []
        self._turn = Future()  # Done at the next report, which is when goals move on.
        for kind in robot.kinds:
            mock = mock_of(kind, settings)
            self._mocks[mock] = [self._sender(topic) for topic in mock.reported]
            for output in kind.outputs:
                if output.type:
                    self._connect(mock, output)
        self.create_steady_timer(1 / settings.rate, self._report)

    def _connect(self, mock: Mock, output: Output) -> None:
        cls, name = load_type(output.type), self._name(output)
        if isinstance(output, Service):
            self.create_service(cls, name, partial(self._serve, mock, output))
        elif isinstance(output, Topic):
            self.create_subscription(cls, name, partial(self._take, mock, output), NEWEST_QOS)
        else:
            carry_out = partial(self._carry_out, mock, output)
            self._action_servers.append(
                ActionServer(
                    self, cls, name, carry_out, cancel_callback=lambda _: CancelResponse.ACCEPT
                )
            )

    def _name(self, end: Output) -> str:
        return mock_name(end.name) if self._settings.mock else end.name

    def _sender(self, topic: Topic) -> Callable[[Fields], None]:
        publisher = self.create_publisher(load_type(topic.type), self._name(topic), EVENTS_QOS)
        return sender(publisher, topic, self.get_clock())

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def _take(self, mock: Mock, topic: Topic, message: Any) -> None:
        self._refusal = mock.take(topic, message, self._now())
        self._refusals += bool(self._refusal)

    def _serve(self, mock: Mock, service: Service, request: Any, response: Any) -> Any:
        mock.values[service.name] = getattr(request, "data", "triggered")
        self.get_logger().info(f"{service.name}: {mock.values[service.name]}")
        response.success = True
        return response

    async def _carry_out(self, mock: Mock, action: RosAction, goal: Any) -> Any:
        """Any goal succeeds after a while, and moves nothing."""
        cls, started_at = load_type(action.type), self._now()
        while not goal.is_cancel_requested:
            seconds = self._now() - started_at
            mock.values[action.name] = f"ran for {seconds:.1f} s"
            if seconds >= self._settings.goal_duration:
                goal.succeed()
                return cls.Result()
            await self._turn
        goal.canceled()
        return cls.Result()

    def _report(self) -> None:
        turn, self._turn = self._turn, Future(executor=self.executor)
        turn.set_result(None)
        for mock, senders in self._mocks.items():
            for send, fields in zip(senders, mock.report(self._now()), strict=True):
                send(fields)

    def diagnose(self) -> Diagnosis:
        values = {name: value for mock in self._mocks for name, value in mock.values.items()}
        values["refused"] = self._refusals
        if self._refusal:
            return Diagnosis(Level.WARN, f"refused: {self._refusal}", values)
        return Diagnosis(Level.OK, "running", values)
