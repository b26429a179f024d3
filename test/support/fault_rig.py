"""Real processes from driver to output, and the faults that can befall them while they move.

One driver and one decoder feed all lanes, so each fault is tried on every kind of output at once.
A fault is a generator: it prepares, yields, strikes, yields what to expect, and repairs.
"""

import contextlib
import copy
import dataclasses
import signal
import threading
import time
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
from fault_lanes import LANES, MockLane
from ros_harness import wait_until
from synthetic import from_a_head

from nirs_bci_core.chunk import longest_dropout
from nirs_bci_core.errors import NirsBciWarning
from nirs_bci_core.messages import set_stamp, stamp_seconds
from nirs_bci_core.montage import MICROMOLAR, Channel, Kind, Montage
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.methods.lda import Lda
from nirs_bci_decoder.model_file import save_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import write_recording

RATE = 2.0
# In samples. Rest and the task alternate, after a first rest that covers the warm-up.
WARM_UP, REST, TASK = 16, 5, 13
# Seconds. An older permit may hide a fault that came before the one under test.
_OLDEST_PERMIT = 0.5


def square_wave(cycles):
    tasks = WARM_UP + REST + (REST + TASK) * np.arange(cycles)
    values = 0.01 * np.random.default_rng(0).standard_normal((tasks[-1] + TASK, 2, 2))
    for start in tasks:
        values[start : start + TASK, 0, 0] += 1.0
    montage = Montage((Channel("left", 0.03), Channel("right", 0.03)))
    events = tuple(Event(start / RATE, TASK / RATE, "forward") for start in tasks)
    run = Recording(Kind.HEMOGLOBIN, values, RATE, montage, MICROMOLAR, events)
    return from_a_head(dataclasses.replace(run, origin=Origin.SIMULATED), size=0.1)


class Expected(NamedTuple):
    """The state that each commander must tell of, if it still can, and words of its reason."""

    state: str = ""
    reasons: tuple[str, ...] = ("",)
    # From when the time to stop is counted, if not from the strike.
    start: object = None
    # A frozen process may finish sending, or taking, the one target that was under way.
    excuses_one_target: bool = False


class Outcome(NamedTuple):
    # For each lane: seconds to stop, and a reason other than the one expected.
    seconds: dict[str, float]
    surprises: dict[str, str]


class Rig(contextlib.ExitStack):
    def __init__(self, ros, outputs=tuple(LANES), grace=0.4, chunk_period=0.1):
        from nirs_bci_msgs.msg import MentalCommand

        super().__init__()
        self.ros, self.chunk_period = ros, chunk_period
        self.lanes = [LANES[name](ros, grace) for name in outputs]
        for lane in self.lanes:
            self.enter_context(lane.cleanup)
        method = Lda(band=(1e-6, 0.9), window=1.0, response_delay=0.0, dwell=0.0)
        save_model(train([square_wave(12)], method), ros.folder / "model.nbci")
        self.commands = ros.watch(MentalCommand, "bci/command")
        self.driver = None
        self.start_decoder()
        self.play(square_wave(400))

    def start_decoder(self):
        parameters = {"model": self.ros.folder / "model.nbci", "mode": "direct"}
        self.decoder = self.ros.start("nirs_bci_decoder", "decoder", parameters)

    def play(self, recording, **parameters):
        if self.driver and self.driver.poll() is None:
            self.driver.stop()
        file = self.ros.folder / f"run-{len(self.ros.processes)}.snirf"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NirsBciWarning)  # That the optodes are made up.
            write_recording(recording, file)
        parameters |= {"file": file, "speed": 1 / (RATE * self.chunk_period)}
        self.driver = self.ros.start("nirs_bci_driver", "driver", parameters)

    def wait_for_effort(self, chunks=1):
        """Wait until the decoder has said rest, and then forward that many times."""

        def has_come():
            said = "".join(
                "?" if each.fault or each.warming_up else "F" if each.command else "r"
                for each in self.commands.since(since)
            )
            return "r" + "F" * chunks in said

        since = time.monotonic()
        wait_until(has_come, "rest and then an effort", 120)

    def get_moving(self):
        """A loaded machine causes faults of its own, so this may take several enablings."""
        for lane in self.lanes:
            lane.wait_for_output()

        def all_move():
            for lane in self.lanes:
                permit = lane.operator.permits.last
                if permit is None or permit.state not in ("waiting", "active"):
                    lane.operator.set_enabled(True)
            self.wait_for_effort()
            wait_until(lambda: all(map(is_under_way, self.lanes)) or not self.commands.last.command)
            return self.commands.last.command and all(map(is_under_way, self.lanes))

        wait_until(all_move, "every output to move", 120)

    def suffer(self, fault):
        """Every output must stop, and must stay so after the repair, whatever the decoder says."""
        steps = fault(self)
        next(steps)
        self.get_moving()
        struck = time.monotonic()
        expected = next(steps)
        surprises = {lane.name: check_permit(lane, expected, struck) for lane in self.lanes}
        visible = [lane for lane in self.lanes if not (isinstance(lane, MockLane) and lane.is_down)]
        for lane in visible:
            lane.wait_until_still()
        traces = {lane: lane.trace() for lane in visible}
        start = expected.start(struck) if expected.start else struck
        stops = {lane: lane.stopped_at(struck) for lane in visible}
        stops |= {lane: withdrawn_at(lane, struck) for lane in self.lanes if lane not in visible}

        repaired = time.monotonic()
        next(steps, None)
        for lane in self.lanes:
            lane.operator.permits.wait_for(since=repaired)
            lane.wait_for_output()
        self.wait_for_effort(chunks=4)
        for lane in self.lanes:
            if isinstance(lane, MockLane) and expected.excuses_one_target:
                assert len(set(map(lane.target, lane.commands.since(repaired)))) <= 2, lane.name
                lane.wait_until_still()
            else:
                assert (lane.trace(), lane.is_moving) == (traces[lane], False), lane.name
            assert lane.operator.permits.last.state in ("fault", "disabled"), lane.name
        return Outcome(
            {lane.name: max(0.0, stop - start) for lane, stop in stops.items()},
            {name: reason for name, reason in surprises.items() if reason},
        )

    def first_command(self, matches, since):
        """When the first such command arrived."""
        message = self.commands.wait_for(matches, since)
        index = next(i for i, each in enumerate(self.commands.messages) if each is message)
        return self.commands.arrivals[index]

    def next_chunk_due(self, _struck):
        return self.commands.arrivals[-1] + self.chunk_period


def is_under_way(lane):
    permit = lane.operator.permits.last
    is_fresh = time.time() - stamp_seconds(permit.header.stamp) < _OLDEST_PERMIT
    return is_fresh and permit.granted and lane.is_moving


def check_permit(lane, expected, struck):
    if not expected.state:
        return ""
    states = ("fault", "disabled") if expected.state == "off" else (expected.state,)
    permit = lane.operator.permits.wait_for(lambda each: each.state in states, struck)
    return "" if any(words in permit.reason for words in expected.reasons) else permit.reason


def withdrawn_at(lane, since):
    permits = lane.operator.permits
    pairs = zip(permits.arrivals, permits.messages, strict=False)
    return next(at for at, permit in pairs if at >= since and not permit.granted)


def send(processes, number):
    for process in processes:
        process.send_signal(number)


def driver_killed(rig):
    yield
    rig.driver.stop(signal.SIGKILL)
    yield Expected("fault", ("no data",), rig.next_chunk_due)
    rig.play(square_wave(400))


def decoder_killed(rig):
    yield
    rig.decoder.stop(signal.SIGKILL)
    yield Expected("fault", ("no data",), rig.next_chunk_due)
    rig.start_decoder()
    rig.play(square_wave(400))  # This model takes its first sample for rest.


def decoder_frozen(rig):
    yield
    rig.decoder.send_signal(signal.SIGSTOP)
    yield Expected("fault", ("no data",), rig.next_chunk_due)
    rig.decoder.send_signal(signal.SIGCONT)


def replace_recording(rig, recording, **parameters):
    rig.play(recording, **parameters)
    rig.commands.wait_for(lambda command: command.warming_up, since=time.monotonic())


def data_turns_nan(rig):
    """In the middle of every effort, and for one sample longer than is bridged."""
    recording = square_wave(400)
    values = recording.values.copy()
    for event in recording.events:
        first = round(event.onset * RATE) + 8
        values[first : first + longest_dropout(RATE) + 1] = np.nan
    replace_recording(rig, dataclasses.replace(recording, values=values))
    yield
    yield Expected("fault", ("poor signal",), partial(rig.first_command, lambda each: each.fault))


def replay_loops(rig):
    """In the middle of an effort."""
    replace_recording(rig, square_wave(1), loop=True)
    yield
    yield Expected("fault", ("afresh",), partial(rig.first_command, lambda each: each.warming_up))


def emergency_stop(rig):
    yield
    for lane in rig.lanes:
        lane.operator.set_estop(True)
    yield Expected("estop")
    for lane in rig.lanes:
        assert not lane.operator.set_enabled(True).success
        lane.operator.set_estop(False)
    released = time.monotonic()
    rig.wait_for_effort()
    for lane in rig.lanes:
        assert {permit.state for permit in lane.operator.permits.since(released)} == {"estop"}
        assert lane.operator.clear_stop().success


def stop_service(rig):
    yield
    answers = [lane.operator.ask_to_stop() for lane in rig.lanes]
    yield Expected("estop")
    for lane, answer in zip(rig.lanes, answers, strict=True):
        wait_until(answer.done, "an answer from bci/stop")
        assert answer.result().success, answer.result().message
        assert not lane.operator.set_enabled(True).success
        wait_until(lambda: lane.operator.clear_stop().success, "the clearing")  # noqa: B023


def disabled(rig):
    yield
    for lane in rig.lanes:
        lane.operator.ask_to_disable()
    yield Expected("disabled", ("on request",))


def bag_is_played(rig):
    """One of this very session, with the permit of this very commander."""
    from nirs_bci_msgs.msg import Permit

    topics = {lane: f"{lane.namespace}/bci/permit" for lane in rig.lanes}
    players = {lane: rig.ros.publisher(Permit, topics[lane], subscribers=2) for lane in rig.lanes}
    yield
    for lane, player in players.items():
        permit = copy.deepcopy(lane.operator.permits.last)
        permit.header.stamp.sec -= 60
        player.publish(permit)
    yield Expected("fault", ("a bag is playing",))


def robot_misbehaves(rig):
    """A scan is late, a joint jumps, and a goal is pre-empted. Other outputs are disabled."""
    mishaps = [lane.prepare_mishap() for lane in rig.lanes]
    yield
    for strike in mishaps:
        strike()
    yield Expected("off", ("is late", "jumped", "replaced ours", "on request"))


def commander_ended(number, rig):
    yield
    send([lane.commander for lane in rig.lanes], number)
    yield Expected() if number == signal.SIGKILL else Expected("disabled", ("shut down",))
    for lane in rig.lanes:
        assert lane.commander.wait(60) == (-number if number == signal.SIGKILL else 0)
    restarted = time.monotonic()
    for lane in rig.lanes:
        lane.start_commander()
    for lane in rig.lanes:
        lane.operator.wait_for("disabled", "not enabled yet", restarted)


def commander_frozen(rig):
    yield
    commanders = [lane.commander for lane in rig.lanes]
    send(commanders, signal.SIGSTOP)
    yield Expected(excuses_one_target=True)
    rig.wait_for_effort()  # Its queue now holds all that it would need to move.
    send(commanders, signal.SIGCONT)
    for lane in rig.lanes:
        lane.operator.wait_for("fault")


def output_struck(number, rig):
    yield
    outputs = [lane.output for lane in rig.lanes]
    send(outputs, number)
    for lane in rig.lanes:
        lane.is_down = True
    yield Expected("fault", ("silent", "odometry", "stale", "listen"), excuses_one_target=True)
    for lane in rig.lanes:
        lane.is_down = False
        if number == signal.SIGSTOP:
            lane.output.send_signal(signal.SIGCONT)
        else:
            lane.output.wait(60)
            lane.start_output()


class SimClock(contextlib.AbstractContextManager):
    """Publishes `/clock`. It follows the wall clock, so that only commanders need to use it."""

    def __init__(self, ros):
        from rosgraph_msgs.msg import Clock

        self.paused, self.offset = False, 0.0
        self._publisher = ros.publisher(Clock, "/clock")
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def _run(self):
        while not self._ended.wait(0.08):
            if not self.paused:
                message = self._publisher.msg_type()
                set_stamp(message.clock, time.time() + self.offset)
                self._publisher.publish(message)

    def __exit__(self, *_):
        self._ended.set()
        self._thread.join()


def clock_struck(change, words, rig):
    with SimClock(rig.ros) as clock:
        for lane in rig.lanes:
            lane.set_sim_time(True)
        yield
        vars(clock).update(change)
        yield Expected("fault", (words,))
    for lane in rig.lanes:
        lane.set_sim_time(False)


# Each fault that ends a process restarts it as its repair. The last two of DATA_FAULTS leave their
# recording playing, so they come last.
DATA_FAULTS = {
    "driver killed": driver_killed,
    "decoder killed": decoder_killed,
    "decoder frozen": decoder_frozen,
    "data turns NaN": data_turns_nan,
    "replay loops": replay_loops,
}
OPERATOR_FAULTS = {
    "emergency stop": emergency_stop,
    "stop service": stop_service,
    "disabled": disabled,
    "a bag is played": bag_is_played,
}
COMMANDER_FAULTS = {
    "commander killed": partial(commander_ended, signal.SIGKILL),
    "commander frozen": commander_frozen,
    "commander gets SIGINT": partial(commander_ended, signal.SIGINT),
}
OUTPUT_FAULTS = {
    "the robot misbehaves": robot_misbehaves,
    "output node killed": partial(output_struck, signal.SIGKILL),
    "output node frozen": partial(output_struck, signal.SIGSTOP),
}
CLOCK_FAULTS = {
    "/clock paused": partial(clock_struck, {"paused": True}, "paused"),
    "/clock jumps back": partial(clock_struck, {"offset": -3.0}, "backwards"),
}
FAULTS = OPERATOR_FAULTS | OUTPUT_FAULTS | COMMANDER_FAULTS | CLOCK_FAULTS | DATA_FAULTS
