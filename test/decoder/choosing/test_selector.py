import dataclasses
import functools
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from short_efforts import effort_model, effort_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.lights import Light
from nirs_bci_core.recording import Event
from nirs_bci_decoder.choosing.evidence import Evidence
from nirs_bci_decoder.choosing.fitting import fit_profile, separations
from nirs_bci_decoder.choosing.replay import lights_around, replay
from nirs_bci_decoder.choosing.selector import Choice, Selector
from nirs_bci_decoder.choosing.ticks import NoiseScreen
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.learned_models import LearnedSaver, newer_learned
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate


@functools.cache
def few_trials():
    run = effort_run(1)
    return fit_profile([run.between(0, run.trials[4].onset)])


def answers(profile, run, **options):
    """How many questions got the right answer, a wrong one and none; and what was learned."""
    lights, wanted = lights_around(run)
    picks, learned = replay(profile, run, lights, **options)
    right = sum(pick.item == wanted[pick.question] for pick in picks)
    return (right, len(picks) - right, len(wanted) - len(picks)), learned


def listen(selector, run, lights, after_pick=lambda: None):
    """Put a question at every two of these times, about one item that lights up at them."""
    selector.observe(0, run.values, run.usable)
    waiting, picks = list(enumerate(lights)), 0
    for now in np.arange(0, run.duration, 0.5):
        if waiting and waiting[0][1] <= now:
            number, onset = waiting.pop(0)
            if number % 2 == 0:
                selector.begin(onset, Choice([1], asked=True, lights_given=True))
            selector.light(onset, [0])
        if selector.advance(now) is not None:
            picks += 1
            after_pick()
    selector.restart()
    return picks


def selector_for(profile, **options):
    return Selector(profile, effort_run(1).rate, len(effort_run(1).montage), **options)


def onsets(run):
    return [trial.onset for trial in run.trials]


def with_noise(run, channels):
    values = run.values.copy()
    values[:, channels] += np.random.default_rng(0).normal(0, 5, values[:, channels].shape)
    return dataclasses.replace(run, values=values)


def test_four_trials_are_enough_and_silence_is_seldom_an_answer():
    assert answers(few_trials(), effort_run(3))[0] == (5, 0, 0)
    assert answers(few_trials(), effort_run(3, response=0.0))[0][2] >= 4


def test_long_blocks_will_do():
    settings = SimulatorSettings(instrument="oeg-16", tasks=("sums",), trials=6, task_duration=30)
    first, second = (to_hemoglobin(simulate(dataclasses.replace(settings, seed=n))) for n in (1, 2))
    assert answers(fit_profile([first]), second)[0] == (2, 0, 0)


def test_the_end_of_a_recording_changes_no_earlier_pick():
    run, (lights, _) = effort_run(3), lights_around(effort_run(3))
    picks = replay(few_trials(), run, lights).picks
    cut = run.between(0, picks[2].time + 0.01)
    assert replay(few_trials(), cut, lights).picks == picks[:3]


def test_the_separation_is_held_out_and_the_same_in_any_order():
    runs = [effort_run(seed, response=0.0) for seed in (1, 2)]
    none = separations(runs)["sums"]
    assert none == separations(runs[::-1])["sums"]
    assert abs(none.value) < 2 * none.error
    assert separations([effort_run(1)])["sums"].value > 3


def test_what_every_light_evokes_is_learned_apart_from_the_effort():
    run, random = effort_run(1, response=0.0), np.random.default_rng(0)
    lights = np.sort([*onsets(run), *random.uniform(0, run.duration, 40)])
    ages = np.maximum(run.times[:, None] - lights, 0)
    values = run.values.copy()
    values[:, :4, 0] += 0.1 * (ages**4 * np.exp(-ages)).sum(axis=1, keepdims=True)
    unmarked = dataclasses.replace(run, values=values)
    markers = tuple(Light(at, 0, "a").marker for at in lights)
    marked = dataclasses.replace(unmarked, events=run.events + markers)
    assert separations([marked])["sums"].value < 0.8 * separations([unmarked])["sums"].value


def test_an_update_keeps_a_task_that_it_lacks_and_follows_a_new_length():
    old = effort_model(("sums", "words")).responses
    run = effort_run(3)
    updated = fit_profile([run], old)
    assert updated.tasks == ("sums", "words")
    assert updated.separations[1] > 2
    longer = tuple(Event(trial.onset, 12.0, "sums") for trial in run.trials)
    assert fit_profile([dataclasses.replace(run, events=longer)], old).durations == (12.0,)


def test_noisy_channels_are_named_and_left_out():
    run, profile = with_noise(effort_run(3), [2, 7, 11]), effort_model().responses
    selector = selector_for(profile)
    assert listen(selector, run, onsets(run)) == 8
    assert selector.trouble.discounted == (2, 7, 11)
    whole = NoiseScreen(profile.roughness, run.rate).push(run.values, run.usable)
    assert np.flatnonzero(~whole[-1]).tolist() == [2, 7, 11]
    screen = NoiseScreen(profile.roughness, run.rate)
    parts = [screen.push(chunk.values, chunk.usable) for chunk in run.chunks(7)]
    assert (np.vstack(parts) == whole).all()


def test_the_method_is_spared_noisy_channels_too():
    model, run = effort_model(), effort_run(3)
    dead = run.with_bad_channels(run.montage.names[channel] for channel in (2, 7))
    as_dead, noisy = (decode(model, each).evidence for each in (dead, with_noise(run, [2, 7])))
    assert noisy[-100:, 1] == pytest.approx(as_dead[-100:, 1], abs=0.05)


def test_a_time_without_signal_wears_nothing_down():
    run, selector = effort_run(3), selector_for(few_trials())
    listen(selector, dataclasses.replace(run, usable=~run.usable), onsets(run))
    assert np.array_equal(selector.learned().noise, few_trials().noise, equal_nan=True)
    assert selector.trouble.no_pick


def test_picks_teach_unless_learning_is_off():
    run = effort_run(3)
    _, learned = answers(few_trials(), run)
    assert learned.learned_scores[1, 0] > 10
    best, *others = (
        Evidence(each, run.rate, len(run.montage)).courses
        for each in (effort_model().responses, few_trials(), learned)
    )
    likeness = [np.vdot(best, each) for each in others]
    assert likeness[1] > likeness[0]
    _, unchanged = answers(few_trials(), run, learning=False)
    assert not unchanged.learned.gram.any()


def test_an_undone_pick_teaches_the_opposite():
    run = effort_run(3).between(0, 150)
    kept, undone_soon, undone_late = (selector_for(few_trials()) for _ in range(3))
    listen(kept, run, onsets(run)[:2])
    listen(undone_soon, run, onsets(run)[:2], undone_soon.undo)
    listen(undone_late, run, onsets(run)[:2])
    undone_late.undo()
    lesson = kept.learned().learned.innovations.ravel()
    for selector in (undone_soon, undone_late):
        opposite = selector.learned().learned.innovations.ravel()
        assert np.corrcoef(lesson, opposite)[0, 1] < -0.9


def test_many_undone_picks_take_all_learning_back():
    run = effort_run(3).between(0, 270)
    selector = selector_for(answers(effort_model().responses, effort_run(4))[1])
    listen(selector, run, onsets(run)[:6], selector.undo)
    assert selector.trouble.rollbacks == 1
    assert not selector.learned().learned.gram.any()


def test_a_model_that_has_locked_on_to_the_light_before_goes_back():
    run, sound = effort_run(3), effort_model().responses
    early = tuple(Event(trial.onset - 4.5, 4.0, "sums") for trial in effort_run(2).trials)
    wrong = fit_profile([dataclasses.replace(effort_run(2), events=early)])
    locked = dataclasses.replace(sound, learned=wrong.trained.times(10))
    selector = selector_for(locked)
    listen(selector, run, np.array(onsets(run)) - 4.5)
    assert selector.trouble.rollbacks == 1
    selector = selector_for(sound)
    listen(selector, run, onsets(run))
    assert selector.trouble.rollbacks == 0


def test_what_is_learned_is_saved_under_a_new_name_each_visit(tmp_path):
    source = tmp_path / "me.nbci"
    save_model(effort_model(), source)
    before = source.read_bytes()
    learned = answers(effort_model().responses, effort_run(3))[1]
    (tmp_path / "me.learned-1.nbci").touch()  # As a kill during the first save leaves it.
    for path in (source, tmp_path / "me.learned-2.nbci"):
        saver = LearnedSaver(path)
        saver.save(effort_model())
        saver.save(dataclasses.replace(effort_model(), responses=learned))
        saver.close()
    assert saver.path.name == "me.learned-3.nbci"
    assert source.read_bytes() == before
    loaded, (lights, _) = load_model(saver.path).responses, lights_around(effort_run(4))
    assert (
        replay(loaded, effort_run(4), lights).picks == replay(learned, effort_run(4), lights).picks
    )


# The kernel kills a process whose file outgrows its limit, so this one dies in the second save.
KILLED_IN_A_SAVE = """
import resource, signal, sys, time
from pathlib import Path
from nirs_bci_decoder.learned_models import LearnedSaver
from nirs_bci_decoder.model_file import load_model

saver, model = LearnedSaver(Path(sys.argv[1])), load_model(Path(sys.argv[1]))
saver.save(model)
while not (saver.path or saver.error):
    time.sleep(0.01)
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (saver.path.stat().st_size // 2,) * 2)
saver.save(model)
saver.close()
"""


def test_a_kill_during_a_save_leaves_the_last_lesson_whole_and_on_offer(tmp_path):
    source = tmp_path / "me.nbci"
    learned = answers(effort_model().responses, effort_run(3))[1]
    save_model(dataclasses.replace(effort_model(), responses=learned), source)
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_A_SAVE, source], check=False)
    assert killed.returncode == -signal.SIGXFSZ
    assert (offered := newer_learned(source)) == tmp_path / "me.learned-1.nbci"
    assert load_model(offered).responses.separations == learned.separations


def test_a_save_that_fails_says_why(tmp_path):
    saver = LearnedSaver(tmp_path / "gone" / "me.nbci")
    saver.save(effort_model())
    saver.close()
    assert (saver.path, "no such file" in saver.error) == (None, True)


@pytest.mark.parametrize(
    "damage", [{"variances": np.array([np.nan])}, {"durations": (1e5,)}, {"sizes": np.ones(3)}]
)
def test_a_damaged_profile_is_refused_on_opening(tmp_path, damage):
    responses = dataclasses.replace(effort_model().responses, **damage)
    save_model(dataclasses.replace(effort_model(), responses=responses), tmp_path / "me.nbci")
    with pytest.raises(NirsBciError, match="damaged"):
        load_model(tmp_path / "me.nbci")


def test_a_model_of_the_second_release_still_chooses():
    model = load_model(Path(__file__).with_name("second-release.nbci"))
    assert answers(model.responses, effort_run(3))[0] == (5, 0, 0)
