"""The console node's parameters."""

from dataclasses import dataclass

from nirs_bci_core import topics
from nirs_bci_core.settings import setting


@dataclass(frozen=True)
class ConsoleSettings:
    device: str = setting(topics.DEFAULT_DEVICE, "The name of the device to show and record.")
    serve_page: bool = setting(True, "Serve the web page. `calibrate --terminal` turns this off.")
    host: str = setting("127.0.0.1", "The address to listen on. All but loopback need a token.")
    port: int = setting(8765, "The page's port; 0 picks a free one.", minimum=0, maximum=65535)
    token_file: str = setting(
        "", "The file with the secret that a browser must show. It is made if it is missing."
    )
    language: str = setting("en", "The participant's language: a shipped name or a YAML file.")
    encoding: str = setting(
        "", "That of the files `protocol` and `language`, if not UTF-8, UTF-16 or Windows-1252."
    )
    open_browser: bool = setting(False, "Open the page in the default browser.")
    start_view: str = setting(
        "cap",
        "The view that the page opens with. `ear` is the participant's, with spoken choices.",
        choices=("cap", "calibrate", "drive", "participant", "ear"),
    )
    data_folder: str = setting(
        "nirs_bci_data", "Where recordings, models and reports go. It is made when first needed."
    )
    protocol: str = setting("default", "The protocol offered first: a shipped name or a YAML file.")
    participant: str = setting("", "The participant's code, until the page gives another.")
    heartbeat_timeout: float = setting(
        2.0,
        "Seconds of silence from a page after which the outputs that it enabled are disabled. "
        "A request that starts or clears anything is refused when it is older than this.",
        minimum=0.5,
        maximum=10,
    )
    odom_topic: str = setting("odom", "The `Odometry` topic from which the robot's path is drawn.")
    joint_states_topic: str = setting("joint_states", "The `JointState` topic of the robot's pose.")
    map_topic: str = setting("map", "The latched `OccupancyGrid` topic of the walls.")
    scan_topic: str = setting("scan", "The `LaserScan` topic of the robot's lidar.")
    plan_topic: str = setting("plan", "The `Path` topic of the planned way to a goal.")
    places_topic: str = setting(
        "places", "A latched `MarkerArray` topic of text markers, if the robot file has no places."
    )
    tf_topic: str = setting(
        "/tf", "The topic that links the frames of all these, with its `_static` twin."
    )
    marker_frame: str = setting(
        "base_link", "The frame above which RViz and Foxglove show the state and the selection."
    )
    session: str = setting(
        "", "The label of the recording session. If empty, they are numbered by day."
    )
