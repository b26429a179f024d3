"""What the page says while a person drives. One console serves all, and the test is its robot."""

import re
import time

import pytest
from browsing import button, expect

pytest.importorskip("rclpy")

from console_stage import LATCHED, Stage, permit, robot, room, selection
from geometry_msgs.msg import TransformStamped
from ros_harness import Graph, wait_until
from std_msgs.msg import Bool
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from nirs_bci_msgs import msg

pytestmark = pytest.mark.ros

PHONE, LAPTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 720}
ROBOT = robot(forward="Forward", kitchen="The <b>kitchen</b>", sofa="The sofa")
ITEMS = ["forward", "kitchen", "sofa"]


@pytest.fixture(scope="module")
def shared_stage(tmp_path_factory):
    with Graph(tmp_path_factory.mktemp("stage")) as graph:
        yield Stage(graph, heartbeat_timeout=5.0)


@pytest.fixture
def stage(shared_stage, page):
    shared_stage.silence()
    shared_stage.repeat(permit("active"), ROBOT, msg.MentalCommand(label="rest"))
    page.goto(shared_stage.url)
    expect(page.locator("#output-chip")).to_contain_text("Outputs on")
    yield shared_stage
    assert page.errors == []


def show_participant(page):
    page.evaluate("location.hash = 'participant'")


def is_whole_on_screen(locator):
    return locator.evaluate_all(
        """(nodes) => nodes.length && nodes.every((node) => {
            const { left, top, right, bottom } = node.getBoundingClientRect();
            const fits = node.scrollWidth <= node.clientWidth + 1;
            return fits && left >= 0 && top >= 0 && right <= innerWidth && bottom <= innerHeight;
        })"""
    )


def test_only_a_commander_can_say_stopped_and_cues_end_at_once(stage, page):
    stops = stage.graph.watch(Bool, "bci/estop")
    stops.wait_for_publisher()
    stage.send(msg.Marker(label="forward", stream_id=stage.stream_id, duration=1000.0))
    show_participant(page)
    expect(page.locator("#countdown")).to_be_visible()

    page.keyboard.press("Space")
    expect(page.locator("#focus")).to_have_text("Stop was pressed")
    expect(page.locator("#countdown")).to_be_hidden()
    page.keyboard.press("Escape")
    expect(page.locator("#stopped")).to_contain_text("Stop is not confirmed")
    stops.wait_for(lambda stop: stop.data, since=time.monotonic())

    stage.repeat(permit("estop", "emergency stop; the gripper has not confirmed"))
    expect(page.locator("#stopped")).to_contain_text("The gripper has not confirmed.")
    expect(page.locator("#output-chip")).to_have_text("! Stop not confirmed")
    stage.repeat(permit("estop", "emergency stop"))
    expect(page.locator("#output-chip")).to_have_text("■ Stopped")
    stage.silence(msg.Permit)
    expect(page.locator("#output-chip")).to_have_text("! Stop not confirmed")

    button(page, "Clear the stop").click()
    expect(page.locator("#output-chip")).to_contain_text("No commander")
    stage.send(msg.Marker(label="rest", stream_id=stage.stream_id))


def test_an_enable_that_was_held_up_on_its_way_is_refused(stage, page):
    asked = []

    def note(request, response):
        asked.append(request.data)
        return response

    service = stage.graph.node.create_service(SetBool, "bci/enable", note)
    stage.repeat(permit("disabled"))
    page.wait_for_function(
        """() => {
            const enable = document.getElementById("enable");
            if (enable.disabled || document.body.classList.contains("lost")) return false;
            const [send, held] = [WebSocket.prototype.send, []];
            WebSocket.prototype.send = function (text) { held.push([this, text]); };
            window.releaseLink = () => {
                WebSocket.prototype.send = send;
                for (const [socket, text] of held) socket.send(text);
            };
            enable.click();
            return true;
        }"""
    )
    expect(page).to_have_title(re.compile("No connection"))
    page.evaluate("releaseLink()")
    expect(page.locator("#notice")).to_contain_text("came too late")
    assert asked == []
    button(page, "Enable outputs").click()
    wait_until(lambda: asked == [True], "a timely request")
    stage.graph.node.destroy_service(service)


def test_a_tab_that_is_not_drawn_keeps_its_title_current(stage, page):
    page.evaluate("window.requestAnimationFrame = () => {}")
    stage.repeat(permit("fault", "poor signal"))
    expect(page).to_have_title(re.compile("Outputs off: fault"))


@pytest.mark.parametrize("view", ["operator", "participant"])
def test_a_command_is_said_to_be_sent_only_if_it_can_move_the_robot(stage, page, view):
    if view == "participant":
        show_participant(page)
    for command, state, words in (
        ("forward", "active", "Sent to the outputs."),
        ("forward", "disabled", "Not carried out: the outputs are not on."),
        ("stop", "active", "The robot is told to stop."),
        ("raise_arm", "active", "Not carried out: the robot has no such command."),
    ):
        menu = msg.Menu(state="acting", items=[command], item=command)
        stage.repeat(menu, msg.MentalCommand(command=command), permit(state))
        expect(page.locator(f"#{view}-menu")).to_contain_text(words)
        if view == "operator":
            expect(page.locator("#why")).to_have_text(words)
    stage.repeat(permit("estop", "emergency stop"))
    expect(page.locator(f"#{view}-menu [aria-current]:visible")).to_have_count(0)
    stage.repeat(permit("waiting", "nothing listens to cmd_vel"))
    if view == "operator":
        expect(page.locator("#permit-reason")).to_contain_text("Nothing listens to cmd_vel.")
    else:
        stage.repeat(permit("disabled"))
        expect(page.locator("#participant-outputs")).to_have_text("○ Outputs off")


def test_a_dead_stimulator_is_not_said_to_stimulate_and_its_dose_and_bursts_stay(stage, page):
    status = {"name": "fes", "kind": "stimulator", "budget_used": 0.25}
    dose = msg.Dose(name="fes", charge_mc=12.5, charge_limit_mc=50.0, bursts=3)
    stage.repeat(msg.OutputStatus(active=True, current_ma=10.0, **status), dose)
    expect(page.locator("#devices")).to_contain_text("stimulating at 10.0 mA")
    expect(page.locator("#devices")).to_contain_text("12.5 of 50.0 mC in 3 bursts.")
    stage.silence(msg.OutputStatus, msg.Dose)
    expect(page.locator("#devices h3")).to_have_text("fes: ? not reporting")
    page.reload()
    expect(page.locator("#devices")).to_contain_text("3 bursts, when it last reported")
    wait_until(lambda: pixels_of(page, "accent"), "the burst to be drawn")


def pixels_of(page, colour):
    """The places on the robot's canvas that have this colour of the style sheet."""
    return page.locator("#path").evaluate(
        """(canvas, name) => {
            const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`);
            const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
            const { width, height } = canvas;
            const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
            const found = [];
            for (let at = 0; at < width * height; at++) {
                const isNear = (value, part) => Math.abs(data[4 * at + part] - value) < 3;
                const matches = wanted.every(isNear) && data[4 * at + 3] > 200;
                if (matches) found.push([at % width, Math.floor(at / width)]);
            }
            return found;
        }""",
        colour,
    )


def test_an_offer_shows_now_next_the_task_and_confidence_and_a_pick_looks_unlike_it(stage, page):
    viewer = stage.graph.watch(MarkerArray, "bci/visualization")
    lit = {"lit": ["kitchen"], "upcoming": ["sofa"], "probabilities": [0.05, 0.6, 0.1]}
    stage.repeat(selection(ITEMS, effort_duration=500.0, **lit))
    expect(page.locator("#operator-offer [aria-current]")).to_contain_text("60%")
    viewer.wait_for(lambda array: "> The <b>kitchen</b> 60% <" in [m.text for m in array.markers])

    show_participant(page)
    tiles = page.locator("#participant-offer li")
    expect(tiles.locator("b")).to_have_text(["↑Forward", "The <b>kitchen</b>", "The sofa"])
    expect(tiles.locator(".cue")).to_have_text(["", re.compile(r"Now · \d+ s"), "Next"])
    expect(page.locator("#lead-in")).to_contain_text("for 500 s")
    expect(page.locator("#instruction")).to_contain_text("in your head")
    expect(tiles.nth(1).locator("progress")).to_have_js_property("value", 0.6)

    stage.repeat(selection(ITEMS, lit=["sofa"], probabilities=[0.0, 0.9, 0.0]))
    expect(tiles.locator(".cue")).to_have_text(["", re.compile("Keep going"), re.compile("Now")])
    expect(tiles.nth(1).locator("progress")).to_have_js_property("value", 0.9)
    stage.repeat(selection(ITEMS, tasks=["forward", "hum_a_tune", "forward"]))
    expect(tiles.nth(1)).to_contain_text("Hum a tune")

    pick = page.locator("#participant-pick")
    stage.repeat(selection(ITEMS, "picked", choice="sofa"))
    expect(pick).to_have_text("✓ PickedThe sofa")
    expect(tiles.first).to_be_hidden()
    stage.repeat(selection(ITEMS, "picked", choice="sofa", practice=True), permit("disabled"))
    expect(pick).to_contain_text("Practice pick")
    expect(page.locator("#participant-outputs")).to_have_text("○ Outputs off · Practice")

    # The decoder has yet to hear of the stop.
    stage.repeat(selection(ITEMS, **lit), permit("estop", "emergency stop"))
    expect(page.locator("#focus")).to_have_text("Stopped")
    expect(page.locator("#stage")).to_be_hidden()
    page.keyboard.press("Escape")
    expect(page.locator("#operator-prompt")).to_contain_text("Nothing is offered")
    expect(page.locator("#operator-offer")).to_be_hidden()


def test_two_to_twelve_items_and_stop_fit_a_phone_and_a_laptop(stage, page):
    show_participant(page)
    tiles = page.locator("#participant-offer li")
    for count in (2, 5, 12):
        stage.repeat(selection([f"living_room_{number}" for number in range(count)]))
        expect(tiles).to_have_count(count)
        for size, least_letters in ((PHONE, 16), (LAPTOP, 24)):
            page.set_viewport_size(size)
            wait_until(lambda: is_whole_on_screen(tiles), f"{count} items to fit {size}")
            assert is_whole_on_screen(page.locator("#participant .stop"))
            letters = tiles.first.locator("b").evaluate("(b) => getComputedStyle(b).fontSize")
            assert float(letters.removesuffix("px")) >= least_letters


def test_a_goal_is_drawn_in_its_room_and_its_end_is_told(stage, page):
    grid, places, *moving = room()
    goal = {"goal_id": 1, "command": "sofa", "title": "The sofa", "step": 1, "steps": 2}
    stage.send(grid)
    stage.send(places)
    stage.repeat(*moving, msg.GoalReport(state="running", detail="4.2 m to go", **goal))
    expect(page.locator("#operator-goal")).to_contain_text("under wayStep 1 of 2. 4.2 m to go.")
    expect(page.locator("#floor-legend li")).to_have_text(["walls", "scan", "path", "plan", "goal"])
    # On a busy host the scan can go stale for a moment, and is then not drawn.
    plan = wait_until(lambda: pixels_of(page, "cue-ink"), "the plan to be drawn")
    scan = wait_until(lambda: pixels_of(page, "scan"), "the scan to be drawn")
    assert max(x for x, _ in scan) < max(x for x, _ in plan)
    assert min(y for _, y in plan) < min(y for _, y in scan)  # North is up.

    stage.repeat(msg.MentalCommand(command="forward"))
    expect(page.locator("#why")).to_contain_text("only Stop is taken while a goal runs")

    stage.silence(msg.GoalReport)
    expect(page.locator("#operator-goal")).to_contain_text("no longer reported")
    stage.send(msg.GoalReport(state="failed", detail="the way is blocked", **goal))
    show_participant(page)
    expect(page.locator("#participant-goal")).to_contain_text("The sofa: failed")
    expect(page.locator("#participant-goal")).to_contain_text("The way is blocked.")


def test_a_robot_is_placed_on_the_map_through_tf(stage, page):
    tf2 = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs comes only with a full ROS 2")
    grid, _, odometry, *_ = room()
    odometry.header.frame_id = "odom"
    stage.send(grid)
    stage.repeat(odometry)
    expect(page.locator("#unplaced")).to_contain_text("no link to “map”: robot")
    link = TransformStamped(child_frame_id="odom")
    link.header.frame_id, link.transform.translation.x = "map", 2.0
    latched = stage.graph.publisher(tf2.TFMessage, "/tf_static", subscribers=1, qos=LATCHED)
    latched.publish(tf2.TFMessage(transforms=[link]))
    expect(page.locator("#pose")).to_contain_text("x 3.00 m · y 1.00 m")


def test_absurd_samples_do_not_kill_the_console(stage, page):
    for absurd in ({"first_sample": 2**64 - 1}, {"rate": 5e-324}, {"rate": 1e308}):
        stage.send(stage.samples(**absurd))
    stage.repeat(permit("fault", "after the samples"))
    expect(page.locator("#permit-reason")).to_have_text("After the samples.")
    assert stage.console.poll() is None
