"""A process that behaves as Nav2's servers do by their source, at their worst.

- `follow_path` drives the base, and `odom` shows it.
- `navigate_to_pose` calls it, and leaves it running when its own goal is cancelled or aborted
  (navigation2 issues 4659 and 6370). A new goal aborts the one before it.
- `follow_waypoints` takes a cancelled `navigate_to_pose` for a missed waypoint, and drives on.

On `mishap`, "abort" fails the navigator's goal, and "roll" moves the base until the next word.
"""

import sys

from nav_msgs.msg import Odometry
from rclpy.action import ActionClient, ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_msgs.msg import String

from nirs_bci_core.node import BciNode, NodeGroup
from nirs_bci_core.process import StopSignal
from nirs_bci_msgs.action import GoTo

_PERIOD, _SPEED = 0.05, 0.2


class Nav2StandIn(BciNode):
    def __init__(self, navigator_type=GoTo):
        super().__init__("nav2", start_parameter_services=False)
        self._turn, self._group = Future(), ReentrantCallbackGroup()
        self._paths, self._trip, self._mishap = 0, None, ""
        self._odometry, self._navigator_type = Odometry(), navigator_type
        self._odometries = self.create_publisher(Odometry, "odom", 10)
        self.create_subscription(String, "mishap", self._on_mishap, 10)
        self._controller = self._serve(GoTo, "follow_path", self._follow_path)
        self._navigator = self._serve(navigator_type, "navigate_to_pose", self._navigate)
        if navigator_type is GoTo:  # With Nav2's own type, the real follower runs beside this.
            self._serve(GoTo, "follow_waypoints", self._follow_waypoints)
        self.create_steady_timer(_PERIOD, self._step)

    def _serve(self, cls, name, execute):
        options = {"callback_group": self._group}
        ActionServer(self, cls, name, execute, cancel_callback=accept, **options)
        return ActionClient(self, cls, name, **options)

    def _on_mishap(self, message):
        self._mishap = message.data

    def _step(self):
        turn, self._turn = self._turn, Future(executor=self.executor)
        turn.set_result(None)
        odometry, speed = self._odometry, _SPEED if self._paths or self._mishap == "roll" else 0.0
        odometry.header.stamp = self.get_clock().now().to_msg()
        odometry.twist.twist.linear.x = speed
        odometry.pose.pose.position.x += speed * _PERIOD
        self._odometries.publish(odometry)

    async def _follow_path(self, goal):
        self._paths += 1
        while not goal.is_cancel_requested:
            await self._turn
        self._paths -= 1
        goal.canceled()
        return GoTo.Result()

    async def _navigate(self, goal):
        self._trip = goal
        self._controller.send_goal_async(GoTo.Goal())
        while self._trip is goal and self._mishap != "abort" and not goal.is_cancel_requested:
            await self._turn
        self._mishap = self._mishap.replace("abort", "")
        (goal.canceled if goal.is_cancel_requested else goal.abort)()
        return self._navigator_type.Result()

    async def _follow_waypoints(self, goal):
        while not goal.is_cancel_requested:
            leg = await self._navigator.send_goal_async(GoTo.Goal())
            result = leg.get_result_async()
            while not (result.done() or goal.is_cancel_requested):
                await self._turn
        leg.cancel_goal_async()
        goal.canceled()
        return GoTo.Result()


def accept(_goal):
    return CancelResponse.ACCEPT


if __name__ == "__main__":
    with StopSignal() as stop, NodeGroup(sys.argv, ends_process=True) as group:
        group.add(Nav2StandIn())
        group.spin_until(lambda: stop.received)
