"""The page in headless Chromium, against the real nodes."""

import re
import signal
import time

import pytest
from browsing import button, expect
from commander_rig import nirs_bci_stop
from synthetic import model_with_a_dead_stop

from nirs_bci_console.data_folder import RECORDINGS
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_decoder.model_file import save_model
from nirs_bci_driver.formats import read_recording

# The watchdogs have tests of their own. Here a busy machine must not trip them.
LENIENT_COMMANDER = {"mock": True, "grace": 5.0, "max_lag": 5.0}
LENIENT_CONSOLE = {"heartbeat_timeout": 10.0}


@pytest.mark.timeout(600)
@pytest.mark.filterwarnings("ignore:.*gaps? in the samples")  # The pause leaves one.
def test_a_whole_simulated_session_moves_the_robot_and_stops_it(ros, start_console, page, folder):
    from geometry_msgs.msg import TwistStamped

    from nirs_bci_msgs.msg import Permit

    velocities, permits = ros.watch(TwistStamped, "mock/cmd_vel"), ros.watch(Permit, "bci/permit")
    ros.start("nirs_bci_driver", "driver", {"speed": 20.0, "response": 3.0})
    ros.start("nirs_bci_decoder", "decoder", {"mode": "direct"})
    ros.start("nirs_bci_control", "commander", LENIENT_COMMANDER | {"use_stamped": True})
    ros.start("nirs_bci_control", "mock_robot", {"use_stamped": True})
    page.goto(start_console(odom_topic="mock/odom", **LENIENT_CONSOLE).url)

    expect(page.locator("#cap-summary")).to_contain_text("of 28 channels are good")
    expect(page.locator("#cap-map g")).to_have_count(28)
    expect(page.locator("header .origin")).to_have_text("SIMULATED DATA")

    page.keyboard.press("2")
    expect(page.get_by_label("<b>Short</b>")).to_be_checked()
    page.get_by_label("Participant code").fill("P01")
    page.keyboard.press("Enter")
    for name in ("Pause", "Resume"):
        expect(button(page, name)).to_be_focused()
        page.keyboard.press("Enter")
    page.keyboard.press("p")
    page.wait_for_function(
        "() => /^\\d+ \\+ \\d+$/.test(document.getElementById('focus').textContent)"
    )
    expect(page.locator("#participant .origin")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator("#run-result")).to_contain_text("Saved 8 trials in P01_")
    (name,) = folder.names(RECORDINGS)
    assert len(read_recording(folder.find(RECORDINGS, name)).trials) >= 8

    page.locator("summary").click()
    for method in ("lda", "phase-plane"):
        page.locator("#compare").get_by_label(method).press("Enter")
    button(page, "Train on 1 run").click()
    expect(button(page, "Cancel")).to_be_visible()
    page.keyboard.press("Space")
    permits.wait_for(lambda permit: permit.state == "estop")
    expect(button(page, "Cancel")).to_be_visible()
    button(page, "Clear the stop").click()
    expect(page.locator("#train-result")).to_contain_text("usable tasks: forward")
    expect(page.locator("#models")).to_contain_text("loaded")

    page.keyboard.press("3")
    assert not any(message.twist.linear.x for message in velocities.messages)
    button(page, "Enable outputs").click()
    expect(page.locator("#pose")).to_contain_text(re.compile(r"x (?!0\.0)\d"))
    pressed_at = time.monotonic()
    page.keyboard.press("Space")
    expect(page.locator("#permit-state")).to_contain_text("Stopped")
    expect(button(page, "Enable outputs")).to_be_disabled()
    stop = permits.wait_for(lambda permit: permit.state == "estop", since=pressed_at)

    button(page, "Clear the stop").click()
    page.keyboard.press("p")
    expect(page.locator("#offered-sum")).to_contain_text("+")
    expect(page.locator("#cross")).to_be_visible()
    page.keyboard.press("Escape")
    page.get_by_role("link", name="Calibrate").click()
    expect(page.get_by_role("rowheader", name="threshold")).to_be_visible()
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the full report").click()
    expect(opened.value.locator("h1")).to_contain_text("SIMULATED DATA")
    opened.value.wait_for_function(
        "() => [...document.images].every((image) => image.naturalWidth)"
    )
    assert velocities.last.twist.linear.x == 0
    moves = [
        stamp_seconds(each.header.stamp) for each in velocities.messages if each.twist.linear.x
    ]
    assert max(moves) < stamp_seconds(stop.header.stamp)
    assert page.errors == []


def test_the_space_bar_hold_to_run_and_a_lost_connection(ros, start_console, page):
    from std_msgs.msg import Bool

    from nirs_bci_msgs.msg import Permit

    stops, holds = ros.watch(Bool, "bci/estop"), ros.watch(Bool, "bci/hold_to_run")
    permits = ros.watch(Permit, "bci/permit")
    commander = ros.start("nirs_bci_control", "commander", LENIENT_COMMANDER)
    limits = {"max_current_ma": 10.0}
    stimulator = ros.start("nirs_bci_control", "stimulator", limits | {"interlock": "hold"})
    console = start_console(start_view="drive", **LENIENT_CONSOLE)
    page.goto(console.url)
    expect(page.locator("#devices")).to_contain_text("dry run")
    expect(button(page, "Enable outputs")).to_be_enabled()
    stops.wait_for_publisher()
    holds.wait_for_publisher()

    def follows(watcher, value, act):
        moment = time.monotonic()
        act()
        watcher.wait_for(lambda message: message.data is value, since=moment)

    for release in (
        lambda: page.keyboard.up("h"),
        lambda: page.evaluate("dispatchEvent(new Event('blur'))"),
    ):
        follows(holds, True, lambda: page.keyboard.down("h"))
        follows(holds, True, lambda: None)
        follows(holds, False, release)
        page.keyboard.up("h")
    button(page, "Hold to run").hover()
    follows(holds, True, page.mouse.down)
    follows(holds, False, lambda: page.mouse.move(5, 300))
    page.mouse.up()

    follows(stops, True, lambda: button(page, "Enable outputs").press("Space"))
    follows(stops, True, lambda: button(page, "Clear the stop").press("Space"))
    page.keyboard.press("p")
    follows(stops, True, lambda: button(page, "Back Esc").press("Space"))
    expect(page.locator("#focus")).to_have_text("Stopped")
    assert all(message.data for message in stops.messages)
    assert {permit.state for permit in permits.messages} <= {"disabled", "estop"}

    page.keyboard.press("Escape")
    for stopped_by in ("the page", "the command line"):
        if stopped_by == "the command line":
            status, output = nirs_bci_stop(ros, "--timeout", "60")
            assert status == 0, output
        expect(page.locator("#output-chip")).to_have_text("■ Stopped")
        commander.stop(signal.SIGKILL)
        expect(page.locator("#stopped")).to_contain_text("Stop is not confirmed")
        commander = ros.start("nirs_bci_control", "commander", LENIENT_COMMANDER)
        expect(page.locator("#output-chip")).to_have_text("■ Stopped")
        button(page, "Clear the stop").click()
        expect(page.locator("#output-chip")).to_contain_text("Outputs off")
        permits.wait_for(lambda permit: permit.state == "disabled", since=time.monotonic())
    button(page, "Enable outputs").click()
    expect(page.locator("#permit-reason")).to_contain_text("if this page is closed")
    page.reload()
    expect(page.locator("#notice")).to_contain_text("Outputs were disabled")
    expect(page.locator("#output-chip")).to_contain_text("Outputs off")

    stimulator.stop()
    ros.start("nirs_bci_control", "stimulator", limits | {"interlock": "none"})
    expect(page.locator("#hold-note")).to_contain_text("not in use")
    expect(button(page, "Hold to run")).to_be_hidden()
    assert page.errors == []

    assert console.stop(signal.SIGTERM) == 0
    expect(page.get_by_text("No connection to the console.")).to_be_visible()
    expect(page.locator("#output-chip")).to_contain_text("unknown")


def test_a_dead_mental_stop_is_on_show(ros, start_console, page):
    save_model(model_with_a_dead_stop(), ros.folder / "model.nbci")
    ros.start("nirs_bci_decoder", "decoder", {"model": ros.folder / "model.nbci", "mode": "direct"})
    page.goto(start_console().url)
    expect(page.locator("#dead-tasks")).to_be_visible()
    expect(page.locator("#dead-tasks")).to_contain_text("The mental stop does not work")
