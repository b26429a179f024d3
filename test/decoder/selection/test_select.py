import dataclasses
import os
from itertools import pairwise

import numpy as np
import pytest
from short_efforts import eeg_effort_model, eeg_settings, effort_model, effort_person, effort_run

from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.learned_models import LearnedSaver, newer_learned
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.pipeline.pipeline import Pipeline
from nirs_bci_decoder.selection.outputs import CommanderWatch, OutputState
from nirs_bci_decoder.training import train
from nirs_bci_driver.simulator import SimulatedParticipant, StandInSettings
from nirs_bci_sim.closed_loop import ClosedLoop, score_picks

SELECT = DecoderSettings(mode="select")


def among(count):
    return dataclasses.replace(SELECT, menu_items=tuple(f"place_{n}" for n in range(count)))


def looping(wanted="", settings=SELECT, tasks=("sums",), **output_state):
    loop = ClosedLoop(effort_model(tasks), settings, effort_person(tasks))
    loop.wanted = wanted
    loop.pipeline.selection.set_output_state(OutputState(**output_state))
    return loop


def play(loop, seconds=240, until=lambda view: False):
    """The commands begun, and each view with its time."""
    commands, views, end = [], [], loop.now + seconds
    while loop.now < end and not (views and until(views[-1][1])):
        commands += loop.step()
        views.append((loop.now, loop.pipeline.selection.view))
    return commands, views


def is_picked(view):
    return view.state == "picked"


@pytest.mark.parametrize("count", [2, 12])
def test_wanted_items_are_picked_and_idling_picks_few(count):
    score = score_picks(effort_model(), among(count), effort_person())
    assert score.right_per_minute > 0.6
    assert score.wrong_percent <= 5
    assert score.idle_picks <= 2


@pytest.mark.parametrize(
    ("change", "rest"),
    # The slow stand-in is at times later than the next light, unless a longer rest spaces them.
    [({"effort_size": 0.75}, SELECT.select_rest), ({"reaction_time": 1.8}, 16)],
)
def test_weaker_or_later_efforts_are_still_understood(change, rest):
    settings = dataclasses.replace(SELECT, select_rest=rest)
    score = score_picks(effort_model(), settings, effort_person(), StandInSettings(**change))
    assert score.right_per_minute > 0.6
    assert score.wrong_percent <= 5


def test_a_weak_responder_takes_longer():
    seconds = {}
    for response in (2.0, 0.4):
        model = effort_model(response=response)
        score = score_picks(model, SELECT, effort_person(response=response))
        seconds[response] = 60 / score.right_per_minute
    assert seconds[0.4] > 1.3 * seconds[2.0]


@pytest.mark.parametrize("count", [2, 5, 12])
def test_every_item_is_announced_and_lit_and_never_before_a_rest(count):
    _, views = play(looping(settings=among(count)), until=is_picked)
    starts = {item: [] for item in among(count).menu_items}
    for (_, before), (now, view) in pairwise(views):
        assert sum(view.probabilities) <= 1 + 1e-9
        for item in set(view.lit) - set(before.lit):
            assert item in before.upcoming or before.state == "waiting"
            starts[item].append(now)
    for times in starts.values():
        assert len(times) > 2
        assert min(np.diff(times)) > 4 + SELECT.select_rest - 1


def test_a_pick_is_one_bounded_move():
    loop = looping("back")
    assert play(loop, until=is_picked)[0] == ["back"]
    picked_at, loop.wanted = loop.now, ""
    while loop.pipeline.request.command:
        loop.step()
    assert loop.now - picked_at == pytest.approx(SELECT.menu_move_time, abs=0.7)
    assert play(loop, 60)[0] == []  # Its fading response picks nothing more.


def test_nothing_is_offered_while_stopped():
    commands, views = play(looping("back", stopped=True, practice=True), 90)
    assert commands == []
    assert {(view.state, view.lit, view.items) for _, view in views[2:]} == {("stopped", (), ())}


def test_a_practice_pick_is_shown_and_never_sent_even_after_enabling():
    loop = looping("back", practice=True)
    commands, views = play(loop, until=is_picked)
    assert (commands, views[-1][1].choice, views[-1][1].practice) == ([], "back", True)
    loop.wanted = ""
    loop.pipeline.selection.set_output_state(OutputState())
    assert play(loop, 60)[0] == []


def test_evidence_from_practice_does_not_count_after_enabling():
    loop = looping("back", practice=True)
    _, views = play(loop, until=lambda view: max(view.probabilities) > 0.5)
    assert views[-1][1].state == "offering"
    loop.wanted = ""
    loop.pipeline.selection.set_output_state(OutputState())
    assert play(loop, 60)[0] == []


def test_disabling_ends_a_move_for_good():
    loop = looping("back")
    play(loop, until=is_picked)
    loop.pipeline.selection.set_output_state(OutputState(practice=True))
    loop.pipeline.selection.set_output_state(OutputState())
    loop.step()
    assert loop.pipeline.request.command == ""


def test_while_a_goal_runs_only_stop_is_offered():
    loop = looping("back", goal_running=True)
    commands, views = play(loop, 90)
    assert commands == []
    assert {view.items for _, view in views[2:]} == {("stop",)}
    loop.wanted = "stop"
    assert play(loop, until=is_picked)[0] == ["stop"]
    loop.wanted = "back"
    loop.pipeline.selection.set_output_state(OutputState())
    play(loop, 4)
    assert play(loop, until=is_picked)[0] == ["back"]


def test_a_mental_stop_still_stops_and_picks_nothing():
    commands, views = play(looping("stop", tasks=("sums", "stop")))
    assert set(commands) == {"stop"}
    assert {task for _, view in views for task in view.tasks} == {"sums"}


def test_two_tasks_share_many_items_unless_one_is_named():
    tasks = ("sums", "song")
    for settings, used in (
        (among(8), tasks),
        (dataclasses.replace(among(8), menu_task="song"), ["song"]),
    ):
        _, views = play(looping("", settings, tasks), until=lambda view: view.lit)
        assert set(views[-1][1].tasks) == set(used)
    for item in ("place_2", "place_5"):
        assert play(looping(item, among(8), tasks), until=is_picked)[0] == [item]


def test_by_ear_one_item_is_offered_at_a_time():
    commands, views = play(looping("place_7", among(8), by_ear=True), until=is_picked)
    assert (commands, max(len(view.lit) for _, view in views)) == (["place_7"], 1)


@pytest.mark.parametrize("learning", [True, False])
def test_a_pick_teaches_unless_learning_is_off(learning):
    loop = looping("back", dataclasses.replace(SELECT, learning=learning))
    play(loop, until=is_picked)
    loop.wanted = ""
    play(loop, 60)
    assert bool(loop.pipeline.selection.selector.lessons) == learning


def test_a_sleeper_wakes_and_goes_through_a_menu():
    nested = {"menu_items": ("go", "sleep"), "menus": {"go": ("kitchen", "sofa")}}
    loop = looping("sofa", DecoderSettings(start_asleep=True, **nested))
    play(loop, 400, until=lambda view: view.choice == "sofa")
    assert [pick.item for pick in loop.pipeline.selection.events] == ["wake", "go", "sofa"]


def test_whoever_loses_their_switch_keeps_choosing_by_thought():
    loop = looping("", dataclasses.replace(among(6), use_switch=True))
    mode = loop.pipeline.selection
    for _ in range(4):
        play(loop, until=lambda view: view.lit == ("place_4",))
        mode.switch.press(mode.clock)
        assert play(loop, 3)[0] == ["place_4"]
    assert mode.selector.lessons == 0  # Those picks took no mental effort.
    for loop.wanted in ("place_1", "place_5", "place_2", "place_0", "place_3"):
        play(loop, 4)
        assert play(loop, until=is_picked)[0] == [loop.wanted]
    assert not mode.switch.is_decisive(mode.clock)


def test_an_eeg_model_alone_picks_by_several_detections():
    pipeline = Pipeline(eeg_effort_model(), SELECT)
    person = SimulatedParticipant(eeg_settings(seed=3, behaviour="menu", wanted_commands=("back",)))
    for _ in range(800):
        pipeline.push(person.read(125))
        person.behaviour.see_selection(pipeline.selection.view)
    assert {pick.item for pick in pipeline.selection.events} == {"back"}


def test_any_method_will_do_and_chunk_size_changes_no_command():
    model = train([effort_run(1), effort_run(2)], "lda")
    settings = dataclasses.replace(SELECT, select_idle_per_hour=30)
    whole, single = (decode(model, effort_run(3), size, settings=settings) for size in (4096, 1))
    assert any(whole.commands)
    assert list(whole.commands) == list(single.commands)


def test_poor_signal_drops_the_evidence():
    loop = looping("back")
    play(loop, until=lambda view: max(view.probabilities) > 0.5)
    chunk = loop.stand_in.read(5)
    loop.pipeline.push(dataclasses.replace(chunk, usable=~np.ones_like(chunk.usable)))
    view = loop.pipeline.selection.view
    assert (view.state, view.lit, max(view.probabilities)) == ("waiting", (), 0)
    loop.wanted = ""
    assert play(loop, 60)[0] == []


def test_a_model_of_the_first_release_decodes_and_says_what_it_needs_to_select():
    with pytest.warns(NirsBciWarning, match="Train it anew"):
        pipeline = Pipeline(dataclasses.replace(effort_model(), responses=None), SELECT)
    assert all(pipeline.push(chunk).steps for chunk in effort_run(3).chunks(500))
    assert (pipeline.selection.view.state, pipeline.warning[:18]) == (
        "waiting",
        "nothing is offered",
    )


@pytest.mark.parametrize("name", ["", "rest", "none", "Stop", "two words", "1st", "a\n"])
def test_an_item_must_be_named_as_a_robot_file_could(name):
    with pytest.raises(NirsBciError, match=r"menu_items\[1\]"):
        DecoderSettings(menu_items=("kitchen", name))


def test_the_situation_follows_the_commander_and_its_silence():
    watch = CommanderWatch()
    assert watch.output_state(0) == OutputState()
    for state in ("disabled", "waiting", "fault"):
        watch.hear_permit(state, 0.5, now=0)
        assert watch.output_state(0) == OutputState(practice=True)
    watch.hear_permit("estop", 0.5, now=0)
    assert watch.output_state(100).stopped
    watch.hear_permit("active", 0.5, now=100)
    watch.hear_goal("cancelling", now=100)
    assert watch.output_state(100.4) == OutputState(goal_running=True)
    assert watch.output_state(104) == OutputState(practice=True)


def test_the_order_by_use_is_kept_and_the_next_visit_finds_it(tmp_path):
    save_model(effort_model(), first := tmp_path / "me [1].nbci")
    os.utime(first, (1, 1))
    assert newer_learned(first) is None
    saver = LearnedSaver(first)
    saver.save(dataclasses.replace(effort_model(), pick_counts={"back": 2.0}))
    saver.close()
    (tmp_path / "me [1].learned-2.nbci").touch()  # As a kill during a first save leaves it.
    assert (newer_learned(first), newer_learned(saver.path)) == (saver.path, None)
    assert Pipeline(load_model(saver.path), SELECT).selection.view.items[0] == "back"
