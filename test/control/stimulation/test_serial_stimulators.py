"""Each backend against its emulator on a pseudo-terminal, on a made-up clock."""

import contextlib
import itertools
import os
import termios

import pytest

from nirs_bci_control.stimulation.backends import DIALECTS, make_device
from nirs_bci_core.errors import NirsBciError

START, STOP = 32, 34


@pytest.fixture(params=DIALECTS)
def bench(request, stimulator):
    return stimulator(backend=request.param, channels="1,3", min_pause=0.1, max_burst_duration=60)


@pytest.fixture
def running(bench):
    bench.enable().want().reach(10)
    return bench


def expect_fault_and_recovery(bench, words, repair=lambda: None):
    """Return the seconds until the pulses ended."""
    seconds = bench.reach(0)
    bench.run_until(lambda: bench.faults)
    assert words in bench.faults[0]
    repair()
    changes = len(bench.emulator.history)
    bench.run_until(lambda: not bench.gate.fault)
    bench.run(1)
    assert len(bench.emulator.history) == changes
    bench.enable().reach(10)
    return seconds


def test_port_is_set_up_as_the_maker_says_and_nothing_is_delivered_unasked(bench):
    bench.enable().run(5)
    is_rehastim2 = bench.settings.backend == "rehastim2"
    assert bench.emulator.line_settings == (
        (termios.B460800, False, False) if is_rehastim2 else (termios.B3000000, True, True)
    )
    assert not bench.faults
    assert not bench.emulator.history


def test_burst_ramps_up_in_balanced_pulses_is_kept_alive_and_stops_at_once(bench):
    bench.enable().want(12, 240.9, 30, channel=3).run(30)  # The packet numbers go round.
    assert bench.emulator.pulses.points == ((240, 12), (100, 0), (240, -12))
    currents = [pulses.current_ma for pulses in bench.emulator.delivered]
    assert currents == sorted(currents)
    assert currents[0] <= 4
    for pulses in bench.emulator.delivered:
        assert (pulses.channel, pulses.period_ms) == (3, 33.5)
        assert sum(time * current for time, current in pulses.points) == 0
    assert bench.want(0).reach(0) < 0.021
    bench.want().reach(10)
    assert (bench.faults, bench.emulator.watchdog_stops) == ([], 0)


def test_frozen_loop_lets_the_watchdog_end_the_burst_and_the_dose_counts_until_then(running):
    before, watchdog = running.output.state().budget_used * 50, running.emulator.watchdog
    running.freeze(watchdog + 0.04)
    assert (running.current_ma, running.emulator.watchdog_stops) == (0, 1)
    running.freeze(20)
    expect_fault_and_recovery(running, "")
    end = running.records[1]
    assert end["charge_mc"] == pytest.approx(before + 0.1 * watchdog, abs=1e-5)
    assert end["duration"] < watchdog + 0.5
    assert "watchdog" in end["reason"]


def test_slow_replies_slow_the_ramp_rather_than_make_it_jump(bench):
    bench.enable().run(0.1)
    bench.emulator.bytes_per_step = 1  # About 0.3 s for each reply.
    bench.want().reach(10)
    currents = [0, *(current for _, current in bench.emulator.history)]
    assert max(after - before for before, after in itertools.pairwise(currents)) <= 4


def test_replies_that_come_in_pieces_with_noise_between_them_do_no_harm(bench):
    bench.emulator.bytes_per_step = 3
    bench.emulator.mangle = lambda frame: b"\x0f\xf0" + frame
    bench.enable().want().reach(10)
    bench.run(3)
    assert (bench.current_ma, bench.faults) == (10, [])


def test_corrupt_replies_end_the_burst(running):
    device, intact = running.emulator, running.emulator.mangle
    device.mangle = lambda frame: frame[:-2] + bytes([frame[-2] ^ 1]) + frame[-1:]
    repair = lambda: setattr(device, "mangle", intact)  # noqa: E731
    assert expect_fault_and_recovery(running, "does not answer", repair) < 0.8
    assert device.watchdog_stops == 0


def test_electrode_error_ends_the_burst(running):
    running.emulator.fail()
    assert expect_fault_and_recovery(running, "electrode error") < 0.3


@pytest.mark.parametrize(("error", "words"), [(-1, "emergency switch"), (-3, "module")])
def test_rehastim2s_other_errors_are_named(stimulator, error, words):
    bench = stimulator(backend="rehastim2", min_pause=0.1)
    bench.enable().want().reach(10)
    bench.emulator.fail(error)
    expect_fault_and_recovery(bench, words)


def test_a_busy_rehastim2_is_waited_for_but_not_for_ever(stimulator):
    bench = stimulator(backend="rehastim2", min_pause=0.1)
    bench.emulator.is_busy = True
    bench.enable().want().reach(10)
    assert bench.want(0).reach(0) < 0.021
    bench.run(1)
    assert not bench.faults
    bench.emulator.results[30] = -8
    bench.want().run(1)
    assert "stays busy" in bench.faults[0]


@pytest.mark.parametrize("command", [30, START])
def test_refused_command_is_a_fault_and_no_pulse_follows(bench, command):
    bench.emulator.results[command] = -2 if bench.settings.backend == "rehastim2" else 2
    bench.enable().want().run(1)
    assert not bench.emulator.history
    expect_fault_and_recovery(bench, "bad parameter", bench.emulator.results.clear)


def test_packet_about_an_unknown_command_ends_the_burst(running):
    running.emulator.send(0, 3 if running.settings.backend == "rehastim2" else 67, [11])
    expect_fault_and_recovery(running, "unknown command")


def test_unplugging_leaves_the_burst_to_the_watchdog_and_plugging_in_starts_nothing(running):
    running.emulator.unplug()
    seconds = expect_fault_and_recovery(running, "unplugged", running.emulator.plug_in)
    assert seconds <= running.emulator.watchdog + 0.03
    assert running.records[1]["duration"] >= seconds


def test_stop_that_is_lost_is_sent_again(running):
    running.emulator.ignored_commands.add(STOP)
    running.want(0).run(0.04)
    assert running.output.state().active
    running.emulator.ignored_commands.clear()
    assert running.reach(0) <= 0.11
    assert not running.faults


def test_device_that_acknowledges_a_stop_but_runs_on_is_starved_until_its_watchdog_acts(running):
    running.emulator.obeys_stop = False
    assert running.want(0).reach(0) < running.emulator.watchdog + 0.5
    assert "did not stop" in running.faults[0]
    assert running.emulator.watchdog_stops == 1


def test_device_that_stops_by_itself_is_not_started_again(running):
    running.emulator._set_pulses(None)
    expect_fault_and_recovery(running, "stopped by itself")


def test_shutdown_without_an_answer_ends_and_logs_the_watchdogs_time_too(stimulator):
    bench = stimulator(backend="rehamove3")
    bench.enable().want().reach(10)
    bench.output.close(bench.now)  # The emulator is not stepped, so it says nothing.
    assert bench.records[-1]["duration"] > bench.emulator.watchdog
    bench.emulator.step(bench.now)
    assert bench.current_ma == 0


def test_restarted_node_ends_the_burst_that_the_last_one_left(running, stimulator):
    running.kill()
    restarted = stimulator(running.emulator, backend=running.settings.backend)
    restarted.now = running.now
    assert restarted.reach(0) < 0.05


def test_port_that_takes_no_more_data_is_a_fault_and_does_not_block(running):
    termios.tcflow(running.emulator._slave, termios.TCOOFF)
    os.set_blocking(running.emulator._slave, False)
    with contextlib.suppress(BlockingIOError):
        os.write(running.emulator._slave, b"\0")
        pytest.skip("this kernel's pseudo-terminals have no flow control")
    assert running.reach(0) <= running.emulator.watchdog + 0.03
    assert "takes no more data" in running.faults[0]


def test_silent_device_blocks_enabling(bench):
    bench.emulator.mangle = lambda _: b""
    bench.run(4)
    assert "does not answer" in bench.gate.fault


def test_port_that_is_missing_not_serial_or_taken_is_named(running, tmp_path):
    (tmp_path / "notes").write_text("mine")
    for path, words in [
        (tmp_path / "absent", "no such port"),
        (tmp_path / "notes", "not a usable serial port"),
        (running.emulator.port, "another program is using it"),
    ]:
        device = make_device(running.settings.backend, str(path))
        device.listen(0.0)
        assert device.problem.startswith(f"cannot open {path}: ")
        assert words in device.problem
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"backend": "rehamove3", "channels": 5}, "has 4 channels"),
        ({"backend": "rehastim2", "max_frequency_hz": 60}, "at most 50 for a RehaStim 2"),
        ({"port": "/dev/ttyUSB0"}, "name the stimulator"),
        ({"max_current_ma": "nan"}, "finite"),
        ({"max_current_ma": 131}, "at most 126"),
    ],
)
def test_settings_that_do_not_fit_the_device_are_refused_at_start(stimulator, parameters, words):
    with pytest.raises(NirsBciError, match=words):
        stimulator(**parameters)
