import dataclasses
import re
import warnings

import numpy as np
import pytest

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Channel, Kind, Montage
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.settings import build
from nirs_bci_core.trials import TrialRules, apply_rules, make_trials, without_bad_spans

ONSETS = [30, 72, 111, 155, 196, 239, 278, 321]
EVEN = list(range(30, 350, 40))


def at(label, onsets=ONSETS, lag=0, duration=0):
    return [Event(onset + lag, duration, label) for onset in onsets]


def run_of(events, kind=Kind.HEMOGLOBIN):
    values = np.zeros((800, 2, 1 if kind is Kind.EEG else 2))
    return Recording(kind, values, 2.0, Montage((Channel("A"), Channel("B"))), "uM", tuple(events))


def made(*runs, known=(), **rules):
    """The first run, and the text of all the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        first, *_ = make_trials([run_of(each) for each in runs], build(TrialRules, rules), known)
    return first, "\n".join(str(each.message) for each in caught)


TAP, CODE = at("tap", duration=15), at("40", duration=15)
TURNS = [at(label, ONSETS[n::2], duration=15) for n, label in enumerate("12")]
STARTS = at("1", ONSETS[::2]) + at("2", ONSETS[1::2])
PRESSES = [Event(o + 1 + 0.7 * n, 0, "9") for n, o in enumerate(ONSETS)]
D15 = {"task_duration": 15}


@pytest.mark.parametrize(
    ("events", "rules", "trials", "said"),
    [
        (at("40") + at("41", lag=15), {}, CODE, "--pair 40=41"),
        (at("40") + at("41", lag=15), D15, CODE, "--pair 40=41"),
        (at("40") + at("41", lag=15) + at("41", [5]), {}, CODE, "--pair 40=41"),
        (at("40", duration=10) + at("41", lag=15, duration=10), {}, CODE, "--pair 40=41"),
        (at("40", duration=0.5) + at("41", lag=15, duration=0.5), {}, CODE, "--pair 40=41"),
        (at("1", EVEN) + at("2", EVEN, 20), {"task_duration": 20}, at("1", EVEN, 0, 20), "1=2"),
        (STARTS + at("99", lag=15), {}, TURNS[0] + TURNS[1], "--pair 1=99,2=99"),
        (
            STARTS + at("11", ONSETS[::2], 15) + at("12", ONSETS[1::2], 15),
            {},
            TURNS[0] + TURNS[1],
            "--pair 2=12",
        ),
        (at("40") + at("40", lag=15), D15, CODE, "--pair 40=40"),
        (at("tap_start") + at("tap_end", lag=15), {}, TAP, "tap_start=tap_end"),
        (at("tap") + at("TapOff", lag=15), {}, TAP, "tap=TapOff"),
        (at("trial_start", lag=-5) + TAP + at("trial_end", lag=20), {}, TAP, "enclose"),
        (at("tap") + at("Rest.", lag=15), {}, TAP, ""),
        (at("tap") + at("fixation", lag=15), {}, TAP, "'fixation' as rest"),
        (TAP + at("Control", lag=20, duration=15), {}, TAP, "'Control' as rest"),
        (TAP + at("15", [4, 390], duration=5), {}, TAP, "'15', marked only before or after"),
        (TAP + at("7", [100], duration=15), {}, TAP, "'7', marked only once"),
        (TAP + PRESSES, {}, TAP, "'9', marked within"),
        (at("40") + PRESSES, D15, CODE, "'9', marked within"),
        (at("40") + at("5", lag=20) + at("5", lag=21), D15, CODE, "'5', marked in bursts"),
        (at("tap") + at("key_press", lag=18), D15, TAP, "'key_press' by name"),
        (STARTS + at("8", lag=-2), D15, TURNS[0] + TURNS[1], "'8', marked just before"),
        (at("1", duration=1), {}, at("1"), "pulse.*--task-duration"),
        ([Event(o, 0, f"A{n}") for n, o in enumerate(ONSETS, 1)], {}, at("A"), "'A1' to 'A8'"),
        (TAP + at("BAD_motion", lag=25, duration=3), {}, TAP, ""),
        (TAP + at("motion artefact", lag=25, duration=3), {}, TAP, "left out 'motion artefact'"),
        (TAP[2:] + at("tap_rejected", ONSETS[:2], 0, 15), {}, TAP[2:], "left out 'tap_rejected'"),
        (TAP + at("response", lag=3, duration=2.5), {}, TAP, "'response', marked within"),
        (at("a", duration=10) + at("space", lag=3, duration=10), {}, at("a", duration=10), "space"),
        (TAP + at("block", [20, 190], duration=160), {}, TAP, "'block', which enclose"),
        (TAP + at("cue", lag=-5, duration=5), {}, TAP, "'cue', marked just before"),
        (TAP + at("Ruhe", lag=15, duration=15), {}, TAP, "'Ruhe' as rest"),
        (TAP + at("rest_eyes_open", lag=15, duration=15), {}, TAP, "as rest"),
        (TAP + at("no movement", lag=20, duration=15), {}, TAP, "as rest"),
        (at("S 1") + at("R 1", lag=1), D15, at("S 1", duration=15), "'R 1' by name"),
        (at("40") + at("40", lag=0.5), D15, CODE, "each burst of '40'"),
        ([e for n in range(10) for e in at("40", lag=1.5 * n)], {}, CODE, "each burst of '40'"),
        (
            at("40") + [Event(o + 13 + n % 5, 0, "41") for n, o in enumerate(ONSETS)],
            D15,
            CODE,
            "=41",
        ),
        (
            at("START_RECORDING", [0])
            + at("BASELINE_START", lag=-15)
            + at("BASELINE_END")
            + at("TASK_START")
            + at("TASK_END", lag=15)
            + at("STOP_RECORDING", [390]),
            {},
            at("TASK", duration=15),
            "TASK_START=TASK_END",
        ),
    ],
)
def test_what_is_no_task_is_not_trained(events, rules, trials, said):
    run, told = made(events, **rules)
    assert run.trials == tuple(sorted(trials))
    assert re.search(said, told) if said else not told


@pytest.mark.parametrize(
    ("events", "said"),
    [
        (at("1", EVEN) + at("2", EVEN, 20), "if it ends that task, pass --pair 1=2, or else"),
        (at("1") + at("1", lag=15), "pass --pair 1=1"),
        (at("1", duration=10), "placeholder"),
        (at("a", duration=30) + at("b", lag=10, duration=12), "overlap"),
        (at("left", EVEN, 0, 10) + at("right", EVEN, 20, 10), ""),
        (at("forward", duration=15) + at("stop", lag=15, duration=15), ""),
        (at("badminton", duration=15), ""),
        (at("relax", duration=15), ""),
        (at("valid", EVEN, 0, 8) + at("invalid", EVEN, 20, 8), ""),
        (at("accept", EVEN, 0, 8) + at("reject", EVEN, 20, 8), ""),
        (at("T1", EVEN, 0, 15) + at("T0", EVEN, 15, 25), "no rest between them.*--rest T0"),
        (TAP + at("7", [50, 180], duration=5), "few trials of '7'.*--ignore 7"),
        (at("1", [5], 0, 10) + at("2", [7], 0, 10) + at("3", [9], 0, 10), "overlap"),
    ],
)
def test_what_may_be_a_task_stays_and_a_doubt_names_the_flags(events, said):
    run, told = made(events)
    assert run.events == tuple(sorted(events))
    assert re.search(said, told) if said else not told


@pytest.mark.parametrize(
    ("events", "rules", "trials"),
    [
        (at("40") + at("41", lag=15), {"pair": "40=41", "rename": "40=tap"}, TAP),
        (at("40") + at("40", lag=15), {"pair": "40=40"}, CODE),
        (at("4.0") + at("x", lag=9), {"tasks": "4", "rename": "4=tap", **D15}, TAP),
        (STARTS, {"rename": "?=tap", **D15}, TAP),
        (at("tap") + at("3", lag=15), {"rest": "3"}, TAP),
        (TAP + at("3", lag=20, duration=9), {"ignore": "3"}, TAP),
        (
            TAP + at("Control", [9]),
            {"tasks": "tap,control", **D15},
            TAP + at("Control", [9], 0, 15),
        ),
    ],
)
def test_rules_settle_it_without_a_warning(events, rules, trials):
    run, told = made(events, **rules)
    assert (run.trials, told) == (tuple(sorted(trials)), "")


def test_a_known_task_is_nothing_else_and_other_runs_count():
    events = TAP + at("relax", [10], duration=12)
    assert len(made(events, known=["relax"])[0].trials) == 9
    events = TAP + at("sums", [50], duration=12)
    assert len(made(events, at("sums", duration=12))[0].trials) == 9


def test_the_consoles_cues_are_tasks_and_its_stored_rules_yield_to_given_ones():
    named = dataclasses.replace(run_of(TAP + at("relax", [9], 0, 9)), name="P1_2025-01-02-030405_x")
    assert make_trials([named])[0].trials == tuple(TAP)  # A file's name changes no label.
    cued = dataclasses.replace(named, name="run", metadata={"protocol": "x"})
    assert make_trials([cued])[0].events == cued.events
    stored = {"trial_rules": '{"rename": "40=tap", "task_duration": 9}'}
    heard = dataclasses.replace(cued, events=tuple(at("40")), metadata=stored)
    assert make_trials([heard], TrialRules(task_duration=15))[0].events == tuple(TAP)


def test_a_start_without_an_end_is_left_out_and_is_no_rest():
    run, told = made(at("40") + at("41", ONSETS[:2] + ONSETS[3:], 15))
    assert "1 trial without an end, such as '40' at 111 s" in told
    assert [(span.onset, span.end) for span in run.bad_spans] == [(111, 132)]


def test_bad_spans_go_with_the_trials_that_they_touch():
    events = TAP + at("BAD_motion", [80], duration=2) + at("x", [50, 135], duration=4)
    run, _ = made(events, leave_out="x", bad_spans="380-390", bad_channels="b")
    with pytest.warns(UserWarning, match="left out 1 of 8 trials"):
        cut = without_bad_spans(run)
    assert cut.events == (TAP[0], *TAP[2:])
    gaps = [(cut.times[s.start - 1] + 0.5, cut.times[s.start]) for s in cut.segments()[1:]]
    assert gaps == [(50, 60), (72, 93), (135, 145), (380, 390)]
    assert cut.usable.all(axis=0).tolist() == cut.usable.any(axis=0).tolist() == [True, False]


def test_eeg_tasks_may_be_brief_and_rules_alone_infer_nothing():
    brief = run_of(at("blink", duration=1), Kind.EEG)
    assert make_trials([brief])[0].events == brief.events
    codes = run_of(at("40") + at("41", lag=15))
    assert apply_rules([codes], TrialRules())[0].events == codes.events


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"tasks": "tpa"}, "no marker is 'tpa'; the labels are tap"),
        ({"pair": "tap=end"}, "no marker is 'end'"),
        ({"pair": "tap"}, "NAME=VALUE"),
        ({"rename": "tap="}, "both sides"),
        ({"bad_spans": "9-3"}, "START-END"),
        ({"bad_channels": "C"}, "no channel C, only A, B"),
    ],
)
def test_a_slip_in_a_rule_is_refused(rules, message):
    with pytest.raises(NirsBciError, match=message):
        made(TAP, **rules)


def test_any_markers_give_trials_that_start_at_one_of_them():
    random = np.random.default_rng(0)
    labels = ["1", "2", "a_start", "a_end", "end", "rest", "BAD", "A1", "A2", "A3", "control"]
    for _ in range(300):
        some = random.choice(labels, random.integers(1, 5))
        events = [
            Event(5.0 * random.integers(70), random.choice([0, 0, 1, 10]), str(random.choice(some)))
            for _ in range(random.integers(12))
        ]
        run, _ = made(events, task_duration=random.choice([None, 5]))
        assert {t.onset for t in run.trials} <= {e.onset for e in events}
        assert all(0 <= trial.duration < 400 for trial in run.trials)
