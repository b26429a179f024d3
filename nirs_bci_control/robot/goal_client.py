"""Sending goals through rclpy's action client, and telling whether their server can take them."""

import math
from typing import Any

from nirs_bci_control.actions.wiring import Fields, GoalNews, RosAction
from nirs_bci_control.robot.interfaces import fill, load_type

# Seconds after which a lifecycle node that has not answered is asked again.
_ASKING_PATIENCE = 2.0


class GoalClient:
    def __init__(self, node: Any, action: RosAction, name: str) -> None:
        """`name` is the action's, or its mock's."""
        self._node, self._type = node, action.type
        self._class = load_type(action.type)
        self._client = node.create_action_client(self._class, name)
        self.name = node.resolve_topic_name(name, only_expand=True)
        self._newest = GoalNews()
        self._sent_to: set[bytes] = set()
        self._lifecycles: dict[str, _Lifecycle] = {}

    def send(self, goal_id: bytes, fields: Fields, news: GoalNews) -> None:
        def on_feedback(message: Any) -> None:
            news.feedback = message.feedback

        def on_answer(future: Any) -> None:
            handle = future.result()
            news.is_accepted = handle.accepted
            if handle.accepted:
                handle.get_result_async().add_done_callback(on_result)

        def on_result(future: Any) -> None:
            news.status, news.result = future.result().status, future.result().result

        self._newest, self._sent_to = news, set(self._servers())
        goal = fill(self._class.Goal(), fields)
        uuid = load_type("unique_identifier_msgs/msg/UUID")(uuid=list(goal_id))
        self._client.send_goal_async(goal, on_feedback, uuid).add_done_callback(on_answer)

    def _servers(self) -> dict[bytes, Any]:
        """rclpy tells nothing of a server, so it is known by the publisher of its feedback."""
        publishers = self._node.get_publishers_info_by_topic(f"{self.name}/_action/feedback")
        return {bytes(each.endpoint_gid): each for each in publishers}

    def problem(self, now: float) -> str:
        """Why no goal can be sent."""
        servers = self._servers()
        if servers.keys() - self._sent_to and self._newest.status is None:
            self._newest.status = 0  # A server that is made anew never answers for old goals.
        for server in servers.values():
            theirs = server.topic_type.removesuffix("_FeedbackMessage")
            if theirs != self._type:
                return f"{self.name} takes {theirs}, but the robot file says {self._type}"
            node = f"{server.node_namespace.rstrip('/')}/{server.node_name}"
            if node not in self._lifecycles:
                self._lifecycles[node] = _Lifecycle(self._node, node)
            if (state := self._lifecycles[node].state(now)) != "active":
                stack = "Nav2" if self._type.startswith("nav2_msgs/") else self.name
                return f"{stack} is not active: {node} is {state}"
        return "" if servers and self._client.server_is_ready() else f"nobody serves {self.name}"


class _Lifecycle:
    """An inactive lifecycle node still serves its action, and rejects every goal."""

    def __init__(self, node: Any, name: str) -> None:
        self._client = node.create_client(
            load_type("lifecycle_msgs/srv/GetState"), f"{name}/get_state"
        )
        self._state = "yet to tell its state"
        self._asking: Any = None
        self._asked_at = -math.inf

    def state(self, now: float) -> str:
        """A plain node counts as active."""
        if not self._client.service_is_ready():
            return "active"
        if self._asking and self._asking.done():
            self._state = self._asking.result().current_state.label
        elif now - self._asked_at < _ASKING_PATIENCE:
            return self._state
        elif self._asking:
            self._client.remove_pending_request(self._asking)
        self._asking = self._client.call_async(self._client.srv_type.Request())
        self._asked_at = now
        return self._state
