"""The console's real server and pages without ROS. The test stands in for every other node."""

import array
import math
import queue
import threading
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_console.data_folder import DataFolder
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_console.server.page_connections import Controls, PageConnections
from nirs_bci_console.server.page_requests import PageRequests
from nirs_bci_console.server.web_server import Server
from nirs_bci_msgs import msg

# The monitor's key for each message of which it keeps only the newest.
_KEYS = {
    msg.MentalCommand: "command",
    msg.Dialogue: "dialogue",
    msg.Pick: "pick",
    msg.Permit: "permit",
    msg.RobotCommands: "robot",
    msg.RobotActions: "robot_actions",
    msg.SignalQuality: "quality",
    DiagnosticStatus: "node",
    LaserScan: "scan",
}


class Stage:
    """Samples flow all the time. What is given to `repeat` is sent with each, until `silence`.

    `asked` lists what the pages have asked of the ROS graph.
    """

    def __init__(self, graph, stream, folder, **settings):
        usual = {"start_view": "drive", "heartbeat_timeout": 5.0}
        settings = ConsoleSettings(**usual | settings)
        self.graph, self.stream, self.asked = graph, stream, []
        self.session = RecordingSession(graph, DataFolder(folder), settings.protocol)
        self.monitor = self.session.monitor
        self._repeated, self._work = {}, queue.SimpleQueue()
        self.pages = PageConnections(self._controls(), settings.heartbeat_timeout)
        self.requests = PageRequests(self.session, self.pages, settings)
        self._server = Server("127.0.0.1", 0, "", self.pages, self.session.folder)
        self.url = self._server.url
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _controls(self):
        def noted(name):
            return lambda *given: self.asked.append((name, *(x for x in given if not callable(x))))

        def request(page, given, deadline):
            self._work.put(lambda: self.requests.carry_out(page, given, deadline))

        names = ("stop", "clear_stop", "set_hold", "set_switch", "acknowledge", "ask")
        return Controls(request=request, **{name: noted(name) for name in (*names, "set_learning")})

    def send(self, *messages):
        self._work.put(lambda: [self._hear(each) for each in messages])

    def repeat(self, *messages):
        self._repeated = self._repeated | {type(message): message for message in messages}

    def silence(self, *kinds):
        self._repeated = {kind: each for kind, each in self._repeated.items() if kind not in kinds}

    def close(self):
        self._server.close()
        self._work.put(None)
        self._thread.join()

    def _hear(self, message):
        monitor, surroundings = self.monitor, self.monitor.surroundings
        if isinstance(message, msg.Selection):
            message.stream_id, message.sample = self.stream.stream_id, self.stream.sample
        if key := _KEYS.get(type(message)):
            return monitor.note(f"node {message.name}" if key == "node" else key, message)
        return {
            msg.Selection: monitor.add_selection,
            msg.Marker: self.session.hear_marker,
            msg.GoalReport: monitor.add_goal,
            msg.Cause: monitor.add_cause,
            msg.OutputStatus: lambda status: monitor.devices.add_status(status, monitor.now, 0.0),
            msg.Dose: monitor.devices.add_dose,
            msg.Alert: monitor.care.add_alert,
            msg.Answer: monitor.care.add_answer,
            String: monitor.care.add_said,
            Odometry: surroundings.add_odometry,
            Path: surroundings.add_plan,
            OccupancyGrid: surroundings.add_map,
            MarkerArray: surroundings.add_places,
        }[type(message)](message)

    def _run(self):
        due = 0.0
        while True:
            if time.monotonic() >= due:
                due = time.monotonic() + 0.1
                self._tick()
            try:
                work = self._work.get(timeout=max(0.0, due - time.monotonic()))
            except queue.Empty:
                continue
            if work is None:
                return self.session.close()
            work()

    def _tick(self):
        self.session.push(self.stream.chunk(1), self.stream.origin, 0.0)
        for message in self._repeated.values():
            self._hear(message)
        self.session.check()
        self.monitor.care.check("", has_samples=True, is_attended=False)
        self.requests.check()


def permit(state, reason=""):
    return msg.Permit(state=state, reason=reason, instance_id=1)


def robot(**titles):
    return msg.RobotCommands(names=list(titles), titles=list(titles.values()))


def sayings(**texts):
    is_help = [name == "help" for name in texts]
    return msg.RobotActions(names=list(texts), texts=list(texts.values()), is_help=is_help)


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
