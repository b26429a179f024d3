import dataclasses
import time
from itertools import islice

import numpy as np
import pytest
from ros_harness import wait_until
from short_efforts import eeg_effort_model, eeg_settings, effort_model, effort_person, effort_run
from synthetic import model_with_a_dead_stop, synthetic_run

from nirs_bci_core.labels import UNDECIDED
from nirs_bci_core.messages import fill_message
from nirs_bci_core.montage import Montage
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.model_file import save_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.simulator import SimulatedParticipant, StandIn


@pytest.fixture(scope="module")
def model():
    return train([synthetic_run(seed, tasks=("sums",)) for seed in (1, 2)], "lda")


@pytest.fixture(scope="module")
def run():
    return synthetic_run(3, tasks=("sums",), trials=2)


class Rig:
    """A decoder process, fed by the test."""

    def __init__(self, ros, model, **parameters):
        from nirs_bci_msgs.msg import Decision, Hemoglobin, MentalCommand

        save_model(model, ros.folder / "model.nbci")
        parameters = {"model": ros.folder / "model.nbci", "mode": "direct"} | parameters
        self.process = ros.start("nirs_bci_decoder", "decoder", parameters)
        self.decisions = ros.watch(Decision, "bci/decision")
        self.commands = ros.watch(MentalCommand, "bci/command")
        self.publisher = ros.publisher(Hemoglobin, "nirs/main/hemoglobin", subscribers=1, qos=1000)
        self.commands.wait_for_publisher()
        self.decisions.wait_for_publisher()

    def send(self, chunk, age=0.0, **changes):
        """Publish a chunk whose newest sample is `age` seconds old; return its last command."""
        stamp = time.time() - age - (len(chunk) - 1) / chunk.rate
        chunk = dataclasses.replace(chunk, stamp=stamp, **changes)
        sent = time.monotonic()
        self.publisher.publish(fill_message(self.publisher.msg_type(), chunk, "main"))
        return self.commands.wait_for(since=sent)


def test_live_decisions_equal_decode_and_tasks_become_commands(ros, model, run):
    rig = Rig(ros, model, **{"commands.sums": "back"})
    expected = decode(model, run)
    for chunk in run.chunks(7):
        rig.send(chunk)
    rig.decisions.wait_for(lambda decision: decision.sample == expected.rows[-1])
    assert [decision.label for decision in rig.decisions.messages] == list(expected.labels)
    told = {(each.label, each.command) for each in rig.commands.messages}
    assert told == {("rest", ""), (UNDECIDED, ""), ("sums", "back")}
    assert {command.origin for command in rig.commands.messages} == {Origin.SIMULATED}
    assert rig.process.stop() == 0


def test_old_stamps_count_as_replayed_and_gaps_and_bad_data_are_told(ros, model, run):
    rig = Rig(ros, model)
    first = rig.send(run.chunk(0, 1), origin=Origin.LIVE)
    assert (first.origin, first.warming_up) == (Origin.LIVE, True)
    old = rig.send(run.chunk(1, 2), age=60, origin=Origin.LIVE)
    assert (old.origin, old.decoding_id) == (Origin.REPLAYED, first.decoding_id)
    assert rig.send(run.chunk(5, 6)).decoding_id != first.decoding_id
    assert rig.send(run.chunk(6, 9), values=np.full((3, 6, 2), np.nan)).fault == "poor signal"
    assert "rate of 10 Hz" in rig.send(run.chunk(9, 10), rate=10.0).fault


def test_a_bad_model_is_refused_and_the_old_one_stays(ros, model, run):
    from nirs_bci_msgs.srv import LoadModel

    rig = Rig(ros, model)
    before = rig.send(run.chunk(0, 1))
    (ros.folder / "text.nbci").write_text("not a model")
    save_model(train([synthetic_run(channels=14)], "lda"), ros.folder / "other.nbci")
    causes = {"text": "not a nirs_bci model", "other": "ch7", "no": "no such file"}
    for sample, (name, cause) in enumerate(causes.items(), start=1):
        answer = ros.call(LoadModel, "bci/load_model", path=str(ros.folder / f"{name}.nbci"))
        assert not answer.success
        assert cause in answer.message
        # This also keeps the stream alive: a model is not checked against one that fell silent.
        assert rig.send(run.chunk(sample, sample + 1)).decoding_id == before.decoding_id
    assert ros.call(LoadModel, "bci/load_model", path=str(ros.folder / "model.nbci")).success
    assert rig.send(run.chunk(4, 5)).decoding_id != before.decoding_id


def test_an_empty_path_unloads_the_model_with_a_fault(ros, model, run):
    from nirs_bci_msgs.srv import LoadModel

    rig = Rig(ros, model)
    rig.send(run.chunk(0, 1))
    assert ros.call(LoadModel, "bci/load_model", path="").success
    rig.commands.wait_for(lambda command: command.fault == "the model was unloaded")
    assert ros.call(LoadModel, "bci/load_model", path=str(ros.folder / "model.nbci")).success
    assert rig.send(run.chunk(1, 2)).warming_up


def test_a_bad_parameter_ends_the_node_with_one_line(ros):
    process = ros.start("nirs_bci_decoder", "decoder", {"commands": "sums=fly away"})
    assert process.wait(60) == 1
    [line] = process.output.splitlines()
    assert "'commands.sums' must name a command, not 'fly away'" in line


def test_a_dead_mental_stop_is_in_the_log_and_the_diagnostics(ros):
    from diagnostic_msgs.msg import DiagnosticArray

    diagnostics = ros.watch(DiagnosticArray, "/diagnostics")
    rig = Rig(ros, model_with_a_dead_stop())
    [status] = diagnostics.wait_for().status
    assert status.level == status.WARN
    assert status.message.startswith("the mental stop does not work")
    assert "the mental stop does not work" in rig.process.output
    assert "stop=stop" not in rig.process.output


def test_a_selection_follows_the_permit_and_the_goal(ros):
    from nirs_bci_msgs.msg import GoalReport, Permit, Selection, Shown

    rig, run = Rig(ros, effort_model(), mode="select"), effort_run(3, response=0.0)
    selections = ros.watch(Selection, "bci/selection")
    selections.wait_for_publisher()
    goals = ros.publisher(GoalReport, "bci/goal", subscribers=1)
    chunks = run.chunks(2)

    def comes_to(condition, report=lambda: None):
        for chunk in chunks:
            report()
            rig.send(chunk)
            if condition(
                selections.wait_for(lambda view, c=chunk: view.sample == c.next_sample - 1)
            ):
                return True
        return False

    assert comes_to(lambda view: view.lit and not view.practice and len(view.items) == 4)
    permits = ros.publisher(Permit, "bci/permit", subscribers=1)
    permits.publish(Permit(state="active", valid_for=1000.0))
    # With a commander, a subscriber that does not report is not enough to move anything.
    assert comes_to(lambda view: view.lit and view.practice)
    shown = ros.publisher(Shown, "bci/shown", subscribers=1)
    assert comes_to(lambda view: view.lit and not view.practice, lambda: shown.publish(Shown()))
    running = GoalReport(state="running")
    assert comes_to(
        lambda view: view.lit == ["stop"], lambda: (shown.publish(Shown()), goals.publish(running))
    )
    permits.publish(Permit(state="estop"))
    assert comes_to(lambda view: view.state == "stopped" and not view.lit)


def test_eeg_counts_beside_fnirs_and_what_is_learned_is_saved(ros):
    from std_srvs.srv import SetBool

    from nirs_bci_msgs.msg import Dialogue, Eeg, Selection

    save_model(eeg_effort_model(), ros.folder / "eeg.nbci")
    # The cap shows no response, so every pick is owed to the EEG.
    extra = {"mode": "select", "eeg_model": ros.folder / "eeg.nbci"}
    rig, cap = Rig(ros, effort_model(response=0.0), **extra), StandIn(effort_person(response=0.0))
    views, dialogues = ros.watch(Selection, "bci/selection"), ros.watch(Dialogue, "bci/dialogue")
    views.wait_for_publisher()
    electrodes = ros.publisher(Eeg, "eeg/eeg/signal", subscribers=1)
    person = SimulatedParticipant(eeg_settings(behaviour="menu", wanted_commands=("back",)))

    def play(until):
        for _ in range(1000):
            chunk = cap.read(1)
            due = round(chunk.next_sample / cap.rate * person.rate) - person.next_sample
            electrodes.publish(fill_message(Eeg(), person.read(due), "eeg"))
            sent = time.monotonic()
            rig.send(chunk)
            person.behaviour.see_selection(views.wait_for(since=sent))
            if result := until():
                return result
        return None

    assert play(lambda: rig.commands.last.command) == "back"
    assert play(lambda: dialogues.last.learned_file) == str(ros.folder / "model.learned-1.nbci")
    assert ros.call(SetBool, "bci/learn", data=False).success
    assert play(lambda: not dialogues.last.learning)


def test_a_missing_channel_is_logged_once(ros, model, run):
    rig, fewer = Rig(ros, model), Montage(run.montage.channels[:-1])
    run = dataclasses.replace(
        run, values=run.values[:, :-1], usable=run.usable[:, :-1], montage=fewer
    )
    for chunk in islice(run.chunks(7), 3):
        rig.send(chunk)
    wait_until(lambda: "in common" in rig.process.output, "the warning")
    assert rig.process.output.count("in common") == 1


def test_the_voice_outlives_a_commander_and_refused_data_and_each_person_begins_anew(ros):
    from std_msgs.msg import Bool, String

    from nirs_bci_msgs.msg import Answer, Dialogue, Permit, RobotActions, Selection
    from nirs_bci_msgs.srv import Ask, LoadModel

    run, menu = effort_run(3), {"menu_items": "thirsty", "use_switch": True}
    rig = Rig(ros, effort_model(), mode="select", **menu)
    views, dialogues = ros.watch(Selection, "bci/selection"), ros.watch(Dialogue, "bci/dialogue")
    said, answers = ros.watch(String, "bci/said"), ros.watch(Answer, "bci/answer")
    switch, permits = ros.publisher(Bool, "bci/switch", 1), ros.publisher(Permit, "bci/permit", 1)
    actions = RobotActions(names=["thirsty"], texts=["Water."], is_help=[False], undone_by=[""])
    ros.publisher(RobotActions, "bci/robot_actions", 1).publish(actions)
    for watcher in (views, dialogues, said, answers):
        watcher.wait_for_publisher()

    def ask():
        wait_until(
            lambda: ros.call(Ask, "bci/ask", question="Well?", known_answer="no").success,
            "the question",
        )
        return time.monotonic()

    rig.send(run.chunk(0, 5), origin=Origin.SIMULATED)
    views.wait_for(lambda view: view.origin == Origin.SIMULATED)
    asked = ask()
    rig.send(run.chunk(0, 1), origin=Origin.LIVE, stream_id=7)
    assert "model was changed" in answers.wait_for(since=asked).detail

    refused = dataclasses.replace(run.chunk(1, 2), rate=100.0)
    message = fill_message(rig.publisher.msg_type(), refused, "main")
    timer = ros.node.create_timer(0.2, lambda: rig.publisher.publish(message))
    views.wait_for(lambda view: view.lit and view.remaining > 3, since=time.monotonic())
    switch.publish(Bool(data=True))
    assert said.wait_for().data == "Water."
    timer.cancel()
    switch.publish(Bool(data=False))

    assert ros.call(LoadModel, "bci/load_model", path="").success
    views.wait_for(lambda view: view.lit and view.remaining > 2, since=time.monotonic())
    permits.publish(Permit(state="disabled", valid_for=0.5))  # Its last.
    switch.publish(Bool(data=True))
    wait_until(lambda: len(said.messages) == 2, "the text that the commander never said")

    asked = ask()
    assert ros.call(LoadModel, "bci/load_model", path="").success
    assert "model was changed" in answers.wait_for(since=asked).detail
