"""What the operator's page says while a person drives. The test is the robot."""

import re

import pytest
from browsing import PHONE, button, expect, show, until

pytest.importorskip("nirs_bci_msgs.msg")

from console_stage import permit, robot, room, selection
from diagnostic_msgs.msg import DiagnosticStatus

from nirs_bci_msgs import msg

ROBOT = robot(forward="Forward", kitchen="The <b>kitchen</b>", sofa="The sofa")
ITEMS = ["forward", "kitchen", "sofa"]


@pytest.fixture
def stage(open_stage, page):
    stage = open_stage()
    stage.repeat(ROBOT)
    expect(page.locator("#output-chip")).to_contain_text("Outputs on")
    return stage


def test_only_a_commander_can_say_stopped_and_cues_end_at_once(stage, page):
    stage.monitor.holds_stop = lambda: bool(stage.asked) and stage.asked[-1][0] == "stop"
    stage.send(msg.Marker(label="forward", stream_id=stage.stream.stream_id, duration=1000.0))
    show(page, "participant")
    expect(page.locator("#countdown")).to_be_visible()

    page.keyboard.press("Space")
    expect(page.locator("#focus")).to_have_text("Stop was pressed")
    expect(page.locator("#countdown")).to_be_hidden()
    page.keyboard.press("Escape")
    expect(page.locator("#stopped")).to_contain_text("Stop is not confirmed")
    assert stage.asked == [("stop", "the participant's page")]

    stage.repeat(permit("estop", "emergency stop; the gripper has not confirmed"))
    expect(page.locator("#stopped")).to_contain_text("The gripper has not confirmed.")
    expect(page.locator("#output-chip")).to_have_text("! Stop not confirmed")
    stage.repeat(permit("estop", "emergency stop"))
    stage.send(
        msg.Cause(event="stopped", cause="Stop was pressed", source="the participant's page"),
        msg.Cause(event="stopped", cause="a true came", source="bci/estop"),
    )
    expect(page.locator("#output-chip")).to_have_text("■ Stopped")
    expect(page.locator("#stopped")).to_contain_text("by the participant's page: Stop was pressed.")
    stage.silence(msg.Permit)
    expect(page.locator("#output-chip")).to_have_text("! Stop not confirmed")

    button(page, "Clear the stop").click()
    expect(page.locator("#output-chip")).to_contain_text("No commander")


def test_what_stands_in_the_way_is_named_and_a_moving_base_is_an_alarm(stage, page):
    button(page, "Disable").click()
    until(page, lambda: stage.graph.causes == [("Disable was pressed", "the operator's page")])
    stage.pages.controls.request(1, {"action": "enable"}, 0.0)
    expect(page.locator("#notice")).to_contain_text("came too late")
    stage.silence(msg.MentalCommand)
    stage.repeat(permit("disabled"), DiagnosticStatus(name="/decoder", message="no model"))
    expect(page.locator("#why")).to_have_text("No model.")
    button(page, "Enable outputs").click()
    expect(page.locator("#notice")).to_contain_text("Not enabled: no model is loaded.")
    assert stage.graph.enabled == [False]

    show(page, "cap")
    stage.repeat(DiagnosticStatus(name="/commander", level=b"\1", message="Nav2 is not active"))
    expect(page.locator("#dead-tasks")).to_have_text("! Nav2 is not active.")
    stage.repeat(permit("fault", "poor signal; the base is still moving"))
    expect(page.locator("#runaway")).to_be_in_viewport()
    until(page, lambda: page.evaluate("speech.chimes"), "the alarm to sound")

    page.evaluate("window.requestAnimationFrame = () => {}")  # As in a tab that is not drawn.
    stage.repeat(permit("fault", "poor signal"))
    expect(page).to_have_title(re.compile("Outputs off: fault"))


def test_a_command_is_the_headline_only_if_it_can_move_the_robot(stage, page):
    for command, state, headline, words in (
        ("forward", "active", "↑ Forward", "Sent to the outputs."),
        ("forward", "disabled", "No command", "not carried out: the outputs are not on."),
        ("stop", "active", "■ Stop", "The robot is told to stop."),
        ("raise_arm", "active", "No command", "not carried out: the robot has no such command."),
    ):
        stage.repeat(msg.MentalCommand(command=command), permit(state))
        expect(page.locator("#why")).to_contain_text(words)
        expect(page.locator("#command")).to_have_text(headline)
    stage.repeat(msg.MentalCommand(label="rest"))
    stage.send(msg.Cause(event="command ended", command="forward", cause="its time was up"))
    expect(page.locator("#why")).to_have_text("↑ Forward: its time was up.")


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
    until(page, lambda: pixels_of(page, "accent"), "the burst to be drawn")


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


def test_the_operator_sees_the_offer_the_advice_and_whether_it_learns(stage, page):
    dialogue = {"path": ["go"], "advice": "efforts give no pick: refit the cap"}
    stage.repeat(selection(ITEMS, lit=["kitchen"], probabilities=[0.05, 0.6, 0.1]))
    stage.repeat(msg.Dialogue(learning=True, **dialogue))
    expect(page.locator("#operator-offer [aria-current]")).to_contain_text("60%")
    expect(page.locator("#advice")).to_have_text("Efforts give no pick: refit the cap.")
    expect(page.locator("#unshown")).to_be_visible()
    assert not stage.requests.shows_lights
    learning = page.get_by_label("Learn from use")
    learning.click()
    until(page, lambda: stage.asked == [("set_learning", False)])
    expect(learning).to_be_checked()
    stage.repeat(msg.Dialogue(is_shown=True, **dialogue))
    expect(learning).not_to_be_checked()
    expect(page.locator("#unshown")).to_be_hidden()

    page.set_viewport_size(PHONE)
    stage.send(msg.Alert(kind="help", text="Please come.", active=True))
    for view in ("drive", "cap", "calibrate"):
        show(page, view)
        expect(page.locator(f"#{view}")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"], view
        page.locator("footer").scroll_into_view_if_needed()
        for urgent in (page.locator("#stop"), page.locator("#call button")):
            expect(urgent).to_be_in_viewport(ratio=1)


def test_the_worst_channel_is_listed_first(stage, page):
    show(page, "cap")
    usual = {"channel_names": ["left", "right"], "saturated": [False] * 2, "motion": [False] * 2}
    for coupling, flat, usable in (
        ([0.65, 0.55], [False, False], [True, True]),
        ([0.3, 0.1], [False, False], [False, False]),
        ([0.1, 0.9], [False, True], [False, False]),
    ):
        stage.repeat(msg.SignalQuality(coupling=coupling, flat=flat, usable=usable, **usual))
        rows = page.locator("#cap-problems li")
        expect(rows.last).to_contain_text(f"coupling {str(coupling[0])[:3]}")
        expect(rows.locator("b")).to_have_text(["right", "left"])


def test_a_goal_is_drawn_in_its_room_and_its_end_is_told(stage, page):
    grid, places, *moving = room()
    goal = {"goal_id": 1, "command": "sofa", "title": "The sofa", "step": 1, "steps": 2}
    stage.send(grid)
    stage.send(places)
    stage.repeat(*moving, msg.GoalReport(state="running", detail="4.2 m to go", **goal))
    expect(page.locator("#operator-goal")).to_contain_text("under wayStep 1 of 2. 4.2 m to go.")
    expect(page.locator("#command")).to_have_text("▶ The sofa: under way")
    expect(page.locator("#floor-legend li")).to_have_text(["walls", "scan", "path", "plan", "goal"])
    # On a busy host the scan can go stale for a moment, and is then not drawn.
    plan = until(page, lambda: pixels_of(page, "cue-ink"), "the plan to be drawn")
    scan = until(page, lambda: pixels_of(page, "scan"), "the scan to be drawn")
    assert max(x for x, _ in scan) < max(x for x, _ in plan)
    assert min(y for _, y in plan) < min(y for _, y in scan)  # North is up.

    stage.repeat(msg.MentalCommand(command="forward"))
    expect(page.locator("#why")).to_contain_text("only Stop is taken while a goal runs")

    stage.silence(msg.GoalReport)
    expect(page.locator("#operator-goal")).to_contain_text("no longer reported")
    detail = "the way is blocked (navigate_to_pose gave error code 105)"
    stage.send(msg.GoalReport(state="failed", detail=detail, **goal))
    expect(page.locator("#operator-goal")).to_contain_text("error code 105")
    stage.repeat(msg.MentalCommand())
    expect(page.locator("#command")).to_have_text("Standing still")
    show(page, "participant")
    expect(page.locator("#participant-goal")).to_have_text(
        "✕ The sofa: that did not workThe way is blocked."
    )
