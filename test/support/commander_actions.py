"""Real rclpy servers on the test's own node, which can be made to misbehave."""

import time

from ros_harness import wait_until

GO_TO = "nirs_bci_msgs/action/GoTo"


class RealGoalServer:
    """A goal runs until it is cancelled, or until `ending` is "succeed" or "abort"."""

    rejects = refuses_to_cancel = hangs = False
    ending = ""

    def __init__(self, ros, name):
        from rclpy.action import ActionServer, CancelResponse, GoalResponse
        from rclpy.callback_groups import ReentrantCallbackGroup
        from rclpy.task import Future

        from nirs_bci_msgs.action import GoTo

        self.requests, self.running, self.ended_at = [], 0, None
        self._type, self._turn = GoTo, Future()

        def take_turn():
            turn, self._turn = self._turn, Future(executor=ros.node.executor)
            turn.set_result(None)

        ros.node.create_timer(0.02, take_turn)
        self._make_server = lambda: ActionServer(
            ros.node,
            GoTo,
            name,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=lambda _: GoalResponse.REJECT if self.rejects else GoalResponse.ACCEPT,
            cancel_callback=lambda _: (
                CancelResponse.REJECT if self.refuses_to_cancel else CancelResponse.ACCEPT
            ),
        )
        self._ros, self._server = ros, self._make_server()

    def start_anew(self):
        """As Nav2 does when it is reset: the node stays, and its goals are never heard of again."""

        def replace():
            self._turn = type(self._turn)()  # What waits for the old one never goes on.
            self._server.destroy()
            self._server, self.running = self._make_server(), 0

        self._ros.ask(replace)

    async def _execute(self, goal):
        self.requests.append(goal.request)
        self.running += 1
        while self.hangs or not (goal.is_cancel_requested or self.ending):
            goal.publish_feedback(self._type.Feedback(distance_remaining=1.5))
            await self._turn
        ending, self.ending = self.ending or "canceled", ""
        getattr(goal, ending)()
        self.running, self.ended_at = self.running - 1, time.monotonic()
        return self._type.Result(error_msg="no path" if ending == "abort" else "")

    def wait_until_running(self, goals=1):
        wait_until(lambda: self.running == goals, f"{goals} running goals")


def send_goal(ros, action_type, name, goal):
    """As another client would. Return the future of the result."""
    from rclpy.action import ActionClient

    client = ActionClient(ros.node, action_type, name)
    wait_until(client.server_is_ready, name)
    sending = ros.ask(client.send_goal_async, goal)
    wait_until(sending.done, f"{name} to take the goal")
    assert sending.result().accepted
    return ros.ask(sending.result().get_result_async)
