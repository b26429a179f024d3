"""The executable, with a driver and a commander, and a plain client in the page's place."""

import asyncio
import signal

import aiohttp
import pytest

from nirs_bci_console.data_folder import RECORDINGS
from nirs_bci_driver.formats import read_recording


def as_page(console, *steps, query="", display=""):
    """Each step is a request to send, or a condition on frames to wait for."""

    async def converse():
        async with aiohttp.ClientSession() as session:
            page = await session.ws_connect(f"{console.url}socket{query}")
            for step in steps:
                if isinstance(step, dict):
                    await page.send_json(step)
                    continue
                while True:
                    frame = await page.receive_json()
                    await page.send_json({"action": "heartbeat", "display": display})
                    if step(frame):
                        break
            return frame

    return asyncio.run(asyncio.wait_for(converse(), 120))


def hears(frame, *names):
    return set(names) <= {node["name"] for node in frame["nodes"]}


def test_the_page_and_the_graph_hear_each_other_and_the_token_stays_secret(ros, start_console):
    from rcl_interfaces.msg import Log
    from rcl_interfaces.srv import GetParameters, ListParameters
    from std_msgs.msg import Bool, Empty, String
    from visualization_msgs.msg import MarkerArray

    from nirs_bci_msgs import msg

    causes, shown = ros.watch(msg.Cause, "bci/cause"), ros.watch(msg.Shown, "bci/shown")
    presses, acknowledged = ros.watch(Bool, "bci/switch"), ros.watch(Empty, "bci/acknowledge")
    viewer, log = ros.watch(MarkerArray, "bci/visualization"), ros.watch(Log, "/rosout")
    old = ros.start("nirs_bci_console", "console", {"token": "0123456789abcdef"}, namespace="/old")
    ros.start("nirs_bci_control", "commander", {"mock": True, "grace": 5.0})
    console = start_console(token_file=ros.folder / "token", heartbeat_timeout=10.0)
    token = (ros.folder / "token").read_text().strip()
    samples = ros.publisher(msg.Hemoglobin, "nirs/main/hemoglobin", subscribers=1)
    for absurd in ({"first_sample": 2**64 - 1}, {"rate": 5e-324}, {"rate": 1e308}):
        usual = {"channel_names": ["a"], "hbo": [0.0], "hbr": [0.0], "rate": 10.0}
        samples.publish(msg.Hemoglobin(**usual | absurd))
    said = ros.publisher(String, "bci/said", subscribers=1)
    alerts = ros.publisher(msg.Alert, "bci/alert", subscribers=1)
    for watcher in (shown, presses, acknowledged):
        watcher.wait_for_publisher()

    def visit(*steps, **options):
        return as_page(console, *steps, query=f"?token={token}", **options)

    def has_cause(event, source):
        return lambda _: (event, source) in [(each.event, each.source) for each in causes.messages]

    operator = "the operator's page"
    visit(
        lambda frame: frame["permit"] and causes.subscription.get_publisher_count() >= 2,
        lambda frame: hears(frame, "commander") and frame["robot"],
        {"action": "stop", "by_participant": True},
        has_cause("stopped", "the participant's page"),
        {"action": "clear_stop"},
        has_cause("cleared", operator),
        {"action": "enable"},
        has_cause("enabled", operator),
    )
    closed = causes.wait_for(lambda cause: cause.event == "disabled")
    assert "page that enabled the outputs was closed" in closed.cause
    assert shown.messages == []

    said.publish(String(data="Come."))
    alerts.publish(msg.Alert(kind="help", text="Come.", active=True))
    visit(
        lambda frame: frame["care"]["call"] and frame["care"]["conversation"],
        {"action": "acknowledge"},
        lambda _: acknowledged.messages and shown.messages and viewer.messages,
        {"action": "switch", "pressed": True},
        lambda _: presses.messages,
        display="ear",
    )
    assert (shown.last.by_ear, shown.last.origin) == (True, msg.Origin.LIVE)
    assert "the carer is needed (help): Come." in console.output

    names = ros.call(ListParameters, "console/list_parameters").result.names
    parameters = ros.call(GetParameters, "console/get_parameters", names=names)
    assert token not in f"{parameters} {log.messages} {console.output}"
    assert old.wait(60) != 0
    assert "token_file" in old.output
    assert "0123456789abcdef" not in old.output


def test_a_robot_is_placed_on_the_map_through_the_tf_of_its_namespace(ros, start_console):
    tf2 = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs comes only with a full ROS 2")
    from console_stage import room
    from geometry_msgs.msg import TransformStamped
    from rclpy.qos import DurabilityPolicy, QoSProfile

    console = start_console(tf_topic="/elsewhere/tf")
    grid, _, odometry, *_ = room()
    odometry.header.frame_id = "odom"
    link = TransformStamped(child_frame_id="odom")
    link.header.frame_id, link.transform.translation.x = "map", 2.0
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    for topic, message in (("map", grid), ("tf_static", tf2.TFMessage(transforms=[link]))):
        ros.publisher(type(message), topic, subscribers=1, qos=latched).publish(message)
    moves = ros.publisher(type(odometry), "odom", subscribers=1)
    as_page(console, lambda frame: moves.publish(odometry) or (frame["pose"] or {}).get("x") == 3)


def test_a_killed_console_stops_the_outputs_and_its_run_is_recovered(
    ros, start_console, folder, endless_protocol
):
    from nirs_bci_msgs.msg import Marker, OutputStatus, Permit

    markers, permits = ros.watch(Marker, "bci/marker"), ros.watch(Permit, "bci/permit")
    beats = ros.watch(OutputStatus, "bci/output_status")
    ros.start("nirs_bci_driver", "driver", {"speed": 20.0, "behaviour": "cues"})
    ros.start("nirs_bci_control", "commander", {"mock": True, "grace": 2.0})
    console = start_console(protocol=endless_protocol, heartbeat_timeout=10.0)
    as_page(
        console,
        lambda frame: (
            frame["streaming"] and frame["permit"] and hears(frame, "commander", "driver")
        ),
        lambda _: markers.subscription.get_publisher_count() == 2,
        {"action": "start_run", "protocol": "endless"},
        lambda frame: frame["run"] and frame["run"]["trials_done"] >= 2,
        {"action": "enable"},
        lambda _: beats.last and beats.last.active and permits.last.state == "waiting",
        lambda _: console.stop(signal.SIGKILL),
    )
    permits.wait_for(lambda permit: "console" in permit.reason and permit.state == "fault")
    assert folder.names(RECORDINGS) == []

    notice = as_page(start_console(), lambda frame: frame["notice"])["notice"]
    (name,) = folder.names(RECORDINGS)
    assert name in notice["text"]
    trials = read_recording(folder.find(RECORDINGS, name)).trials
    cues = [marker for marker in markers.messages if marker.label == "forward"]
    assert abs(trials[1].onset - trials[0].onset - (cues[1].onset - cues[0].onset)) < 1e-3
