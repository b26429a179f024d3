"""A real console, with the test in the place of every other node."""

import array
import math
import re
import threading

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.qos import DurabilityPolicy, QoSProfile
from ros_harness import wait_until
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker, MarkerArray

from nirs_bci_core import topics
from nirs_bci_core.chunk import new_id
from nirs_bci_core.origin import Origin
from nirs_bci_msgs import msg

RATE = 10.0
_TOPICS = {
    msg.Hemoglobin: topics.hemoglobin("main"),
    msg.Marker: topics.MARKER,
    msg.MentalCommand: topics.COMMAND,
    msg.Menu: topics.MENU,
    msg.Selection: topics.SELECTION,
    msg.Permit: topics.PERMIT,
    msg.RobotCommands: topics.ROBOT_COMMANDS,
    msg.GoalReport: topics.GOAL,
    msg.OutputStatus: topics.OUTPUT_STATUS,
    msg.Dose: topics.DOSE,
    Odometry: "odom",
    LaserScan: "scan",
    Path: "plan",
    OccupancyGrid: "map",
    MarkerArray: "places",
}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Stage:
    """Samples flow all the time. What is given to `repeat` is sent with each, until `silence`."""

    def __init__(self, graph, **parameters):
        self.graph = graph
        usual = {"port": 0, "data_folder": graph.folder / "data", "start_view": "drive"}
        self.console = graph.start("nirs_bci_console", "console", usual | parameters)
        self.url = wait_until(lambda: re.search(r"http://\S+/", self.console.output), "the page")[0]
        self._publishers = {
            kind: graph.publisher(kind, topic, subscribers=1, qos=LATCHED)
            if kind in (OccupancyGrid, MarkerArray)
            else graph.publisher(kind, topic, subscribers=1)
            for kind, topic in _TOPICS.items()
        }
        self.stream_id, self.sample = new_id(), 0
        self._repeated = {}
        self._lock = threading.Lock()
        graph.node.create_timer(1 / RATE, self._tick)

    def send(self, message):
        self._publishers[type(message)].publish(message)

    def repeat(self, *messages):
        with self._lock:
            self._repeated |= {type(message): message for message in messages}

    def silence(self, *kinds):
        with self._lock:
            for kind in kinds or list(self._repeated):
                self._repeated.pop(kind, None)

    def samples(self, **changes):
        usual = {
            "origin": int(Origin.SIMULATED),
            "stream_id": self.stream_id,
            "first_sample": self.sample,
            "rate": RATE,
        }
        return msg.Hemoglobin(channel_names=["a"], hbo=[0.0], hbr=[0.0], **usual | changes)

    def _tick(self):
        with self._lock:
            self.send(self.samples())
            for message in self._repeated.values():
                if isinstance(message, msg.Selection):
                    message.stream_id, message.sample = self.stream_id, self.sample
                self.send(message)
            self.sample += 1


def permit(state, reason=""):
    return msg.Permit(state=state, reason=reason, granted=state == "active", instance_id=1)


def robot(**titles):
    return msg.RobotCommands(names=list(titles), titles=list(titles.values()))


def selection(items, state="offering", **fields):
    usual = {
        "tasks": ["forward"] * len(items),
        "probabilities": [0.0] * len(items),
        "effort_duration": 8.0,
    }
    return msg.Selection(items=items, state=state, **usual | fields)


def room():
    """6 m by 4 m with a wall all round, a robot at (1, 1), and a plan to the sofa at (5, 3)."""
    cells = np.pad(np.zeros((36, 56), np.int8), 2, constant_values=100)
    grid = OccupancyGrid(data=array.array("b", cells.tobytes()))
    grid.info.resolution, (grid.info.height, grid.info.width) = 0.1, cells.shape
    odometry = Odometry(child_frame_id="base_link")
    odometry.pose.pose.position.x = odometry.pose.pose.position.y = 1.0
    scan = LaserScan(angle_increment=0.1, range_max=8.0, ranges=[0.5] * 60 + [math.inf, math.nan])
    scan.header.frame_id = "base_link"
    plan = Path(poses=[PoseStamped() for _ in range(3)])
    for each, (x, y) in zip(plan.poses, [(1.0, 1.0), (4.0, 1.0), (5.0, 3.0)], strict=True):
        each.pose.position.x, each.pose.position.y = x, y
    sofa = Marker(type=Marker.TEXT_VIEW_FACING, text="sofa", pose=plan.poses[-1].pose)
    for message in (grid, odometry, plan, sofa):
        message.header.frame_id = "map"
    return grid, MarkerArray(markers=[sofa]), odometry, scan, plan
