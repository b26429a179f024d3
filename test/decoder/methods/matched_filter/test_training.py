"""Training the default method: the budget, the verdict, short channels and updates."""

import dataclasses

import numpy as np
import pytest
from synthetic import model_with_a_dead_stop, synthetic_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import Channel, Montage
from nirs_bci_core.recording import Event
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.evaluation import train_and_judge, update_and_judge
from nirs_bci_decoder.methods.matched_filter.calibration import FalseRate, aimed_rate, best_peak
from nirs_bci_decoder.methods.matched_filter.examples import PEAKS, peaks_for
from nirs_bci_decoder.methods.matched_filter.method import MatchedFilter
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.scoring.activations import Timeline, score_activations
from nirs_bci_decoder.scoring.judging import judge
from nirs_bci_decoder.training import train, update
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate

RATE = 2.0


def make_run(seed, **options):
    return synthetic_run(seed, rate=RATE, **options)


def score(model, run):
    return score_activations([decode(model, run).timeline()])


def noise_only(seed, **options):
    """Cued like any run, but without the first channel, which holds the response."""
    run = make_run(seed, channels=7, **options)
    montage = Montage(run.montage.channels[:6])
    return dataclasses.replace(
        run, values=run.values[:, 1:], usable=run.usable[:, 1:], montage=montage
    )


@pytest.mark.parametrize(("budget", "trials"), [(0.3, 8), (0.3, 24), (1.5, 24)])
def test_one_run_is_enough_to_meet_the_budget_in_a_long_rest(budget, trials):
    """On average: one calibration's rate may be twice the budget, or a tenth of it."""
    method = MatchedFilter(false_per_minute=budget)
    rates = []
    for seed in range(12):
        model = train([make_run(seed, trials=trials, noise=0.4)], method)
        idle = dataclasses.replace(noise_only(10 + seed, trials=40, noise=0.4), events=())
        rates.append(score(model, idle).false_per_minute)
    assert budget / 4 < np.mean(rates) < 1.2 * budget


def test_the_level_of_a_budget_is_rices_and_follows_the_course_of_the_rests():
    noise = FalseRate(centre=np.zeros(1), spread=np.ones(1), swings=np.array([8.0]))
    level = np.sqrt(2 * np.log(8 / 0.5))

    def level_on(course, **options):
        rests = {"course": np.full((5, 1), course), "climbs": np.ones((5, 1))}
        return dataclasses.replace(noise, **rests, **options).level_for(0.5)

    assert noise.level_for(0.5) == pytest.approx(level, abs=0.01)
    assert level_on(-1.0) == pytest.approx(level, abs=0.01)
    assert level_on(-1.0, covers_idle_time=False) == pytest.approx(level - 1, abs=0.01)
    assert level_on(1.0) == pytest.approx(level + 1, abs=0.01)


def test_a_budget_for_paced_rests_lowers_the_threshold_and_warns_of_idle_time():
    run = make_run(0, trials=24, noise=0.3)
    idle, paced = train([run]), train([run], MatchedFilter(long_rests=False))
    assert paced.method.thresholds()[1] < idle.method.thresholds()[1]
    assert "In a long rest" in paced.verdict.notes[0]
    assert not idle.verdict.notes


def test_the_aim_is_lower_the_more_tasks_there_are_and_the_longer_they_last():
    assert aimed_rate(0.5, [30.0]) == 0.45
    assert aimed_rate(0.5, [10.0] * 2) == pytest.approx(0.3)
    assert aimed_rate(0.5, [24.0] * 5) == pytest.approx(0.1)


def test_a_weak_response_gets_a_late_peak_and_a_strong_one_an_early_peak():
    gains = np.array([0.0, 0.3, 0.6, 0.8])[:, None]
    assert [best_peak(PEAKS, margin + gains, 40, 3.0) for margin in (-3, 0, 5)] == [3, 3, 0]
    assert peaks_for([4.0, 20.0]) == PEAKS[:1]


def test_delay_is_traded_for_detection():
    run, later = make_run(0, trials=16, noise=0.7), make_run(1, trials=40, noise=0.7)
    quick, patient = (
        score(train([run], MatchedFilter(delay_cost=cost)), later) for cost in (100, 0)
    )
    assert quick.delay < patient.delay - 1
    assert quick.detected < patient.detected


def test_the_verdict_predicts_a_new_run():
    model = train([make_run(0, trials=30, noise=0.4)])
    (expected,), measured = model.verdict.tasks, score(model, make_run(1, trials=30, noise=0.4))
    assert expected.usable
    assert expected.detected == pytest.approx(measured.detected, abs=20)
    assert expected.delay == pytest.approx(measured.delay, abs=1.5)
    assert 0 < model.verdict.false_per_minute < 1


def test_noise_is_no_better_than_chance_and_never_fires():
    model = train([noise_only(0, trials=12)])
    decoded = decode(model, make_run(1))
    assert "no better than chance" in model.verdict.lines()[0]
    assert set(decoded.labels) == {REST}
    assert decoded.reasons[-1] == "no better than chance"


def test_noise_seldom_passes_for_a_task():
    passed = [bool(train([noise_only(seed)]).verdict.usable_tasks) for seed in range(20)]
    assert sum(passed) <= 2


def test_a_task_without_a_response_is_silenced_and_the_other_kept():
    run = make_run(0, tasks=("forward", "stop"))
    values = run.values.copy()
    values[:, 1] = make_run(5, trials=20).values[: len(run), 1]
    model = train([dataclasses.replace(run, values=values)])
    assert model.verdict.usable_tasks == ("forward",)
    assert set(decode(model, make_run(1, tasks=("forward", "stop"))).labels) == {REST, "forward"}


def test_a_verdict_says_so_if_a_task_that_fails_it_can_still_fire():
    noise, today = noise_only(0, trials=12), noise_only(1, trials=4)
    models = {
        "silenced": update_and_judge(train([noise]), [today]),
        "another method": train_and_judge([noise], "lda"),
        "updated": update_and_judge(train([make_run(0)]), [today]),
    }
    assert not any(model.verdict.usable_tasks for model in models.values())
    told = [name for name, each in models.items() if "still fire" in each.verdict.lines()[-1]]
    assert told == ["another method", "updated"]


def test_three_clear_trials_are_usable():
    assert train([make_run(0, trials=3)]).verdict.usable_tasks == ("forward",)


def test_a_single_hit_makes_no_task_usable_however_strong_its_evidence():
    (task,) = judge([three_trials(hits=1)], ["a"], "", {"a": 10.0}).tasks
    assert (task.hits, task.usable) == (1, False)


def three_trials(hits):
    times, trials = np.arange(150.0), tuple(Event(onset, 12.0, "a") for onset in (30, 70, 110))
    labels = np.full(len(times), REST, dtype=object)
    for trial in trials[:hits]:
        labels[trial.onset + 6 : trial.onset + 16] = "a"
    return Timeline(times, labels, trials, 150.0)


@pytest.mark.parametrize(
    ("hits", "height", "if_new", "if_proven"),
    [
        (3, 0, True, True),
        (2, 2, False, True),
        (1, 2, False, True),
        (1, 1, False, False),
        (0, 9, False, False),
    ],
)
def test_a_top_up_asks_less_of_a_task_that_is_proven(hits, height, if_new, if_proven):
    def is_usable(proven):
        return judge([three_trials(hits)], ["a"], "", {"a": height}, proven).tasks[0].usable

    assert (is_usable(()), is_usable(("a",))) == (if_new, if_proven)


def test_six_trials_of_a_simulated_person_are_not_overfitted():
    def simulated(participant, seed, trials):
        settings = SimulatorSettings(
            participant=participant, seed=seed, tasks=("a",), trials=trials
        )
        return to_hemoglobin(simulate(settings))

    scores = [score(train([simulated(each, 0, 6)]), simulated(each, 1, 10)) for each in range(5)]
    assert np.mean([each.detected for each in scores]) >= 88


def test_a_channel_that_was_dead_in_training_is_never_used():
    run = make_run(0)
    values = run.values.copy()
    values[:, 4] = 1.0
    with pytest.warns(match="ch5"):
        model = train([dataclasses.replace(run, values=values)])
    assert list(model.method.moments().channels) == [0, 1, 2, 3, 5]


def test_gaps_in_a_training_run_do_no_harm():
    run = make_run(0)
    numbers = run.sample_numbers + (run.sample_numbers > 200) + (run.sample_numbers > 201)
    model = train([dataclasses.replace(run, sample_numbers=numbers)])
    assert score(model, make_run(1)).detected == 100


def scalp_only_run(seed):
    """The response is in the scalp: a long and a short channel see the very same."""
    run = make_run(seed, trials=10)
    values = run.values.copy()
    values[:, 5] = values[:, 0] + 0.1 * values[:, 5]
    montage = Montage((*run.montage.channels[:5], Channel("short", 0.008)))
    return dataclasses.replace(run, values=values, montage=montage)


def test_a_response_of_the_scalp_alone_is_regressed_out():
    kept = train([scalp_only_run(0)], MatchedFilter(short_channels=False))
    assert score(kept, scalp_only_run(1)).detected == 100
    assert score(train([scalp_only_run(0)]), scalp_only_run(1)).detected <= 20


def test_a_short_channel_uncovers_a_response_under_scalp_noise():
    def noisy(seed):
        run = make_run(seed, trials=10)
        scalp = np.random.default_rng(seed + 100).standard_normal((len(run), 2)).cumsum(axis=0)
        values = run.values.copy()
        values[:, [0, 5]] += 0.4 * scalp[:, None]
        return dataclasses.replace(scalp_only_run(seed), values=values)

    assert score(train([noisy(0)]), noisy(1)).detected >= 80
    assert score(train([noisy(0)], MatchedFilter(short_channels=False)), noisy(1)).detected <= 40


def next_day(seed, trials):
    """The cap has moved, so the response is in another channel."""
    run = make_run(seed, trials=trials)
    return dataclasses.replace(run, values=np.roll(run.values, 1, axis=1))


def test_three_trials_adapt_a_saved_model_to_a_moved_cap(tmp_path):
    save_model(train([make_run(0)]), tmp_path / "old.nbci")
    old = load_model(tmp_path / "old.nbci")
    save_model(update(old, [next_day(1, 3)]), tmp_path / "new.nbci")
    new = load_model(tmp_path / "new.nbci")
    assert score(old, next_day(2, 10)).detected <= 30
    assert score(new, next_day(2, 10)).detected >= 90
    assert new.verdict is None


def test_an_update_revives_a_silenced_task_that_now_responds():
    tasks = ("forward", "stop")
    old = model_with_a_dead_stop()
    still_dead = update(old, [synthetic_run(1, tasks, trials=3, dead=("stop",))])
    revived = update_and_judge(old, [synthetic_run(1, tasks, trials=3)])
    assert old.method.silenced_tasks() == still_dead.method.silenced_tasks() == ("stop",)
    assert revived.verdict.usable_tasks == tasks
    assert score(revived, synthetic_run(2, tasks)).of_task("stop").detected == 100


def test_a_top_up_follows_a_response_that_is_clear_but_far_weaker_than_before():
    old = train([make_run(0, noise=0.02)])
    new = update_and_judge(old, [make_run(1, trials=3, noise=0.3)])
    assert new.method.thresholds()[1] < old.method.thresholds()[1]
    assert new.verdict.usable_tasks == ("forward",)


def test_an_update_without_most_of_the_models_channels_is_refused():
    run = make_run(1, trials=3)
    run.values[:, 2:] = 0
    with pytest.raises(NirsBciError, match="only 2 of the 6 channels"):
        train([make_run(0)]).method.update([run])


def test_an_update_on_one_task_keeps_the_other():
    tasks = ("forward", "stop")
    model = update(train([make_run(0, tasks=tasks)]), [make_run(1, trials=3)])
    assert score(model, make_run(2, tasks=tasks)).of_task("stop").detected == 100


def test_an_update_follows_a_new_budget():
    model = train([make_run(0, trials=16, noise=0.4)])
    before = model.method.thresholds()[1]
    model.method.set_params(false_per_minute=0.05)
    assert update(model, [make_run(1, trials=3)]).method.thresholds()[1] > before + 0.3


def test_an_update_with_an_unknown_task_is_refused():
    with pytest.raises(NirsBciError, match="back"):
        train([make_run(0)]).method.update([make_run(1, tasks=("back",))])


def _without_rest(run):
    events = tuple(Event(onset, 12.0, "forward") for onset in range(0, int(run.duration), 15))
    return dataclasses.replace(run, events=events)


def _all_short(run):
    channels = tuple(Channel(name, 0.008) for name in run.montage.names)
    return dataclasses.replace(run, montage=Montage(channels))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (_without_rest, "too little rest"),
        (_all_short, "only short-separation channels"),
        (lambda run: dataclasses.replace(run, rate=0.2), "at least 0.5 Hz"),
        (lambda run: dataclasses.replace(run, values=0 * run.values), "no trial to learn from"),
        (lambda run: run.between(28, 36), "no trial to learn from"),
    ],
)
def test_data_that_cannot_train_is_refused_with_the_cause(spoil, cause):
    with pytest.raises(NirsBciError, match=cause):
        MatchedFilter().fit([spoil(make_run(0))])


def test_the_budget_holds_in_idle_time_however_short_the_rests_were():
    run = to_hemoglobin(
        simulate(
            SimulatorSettings(tasks=("sums",), task_duration=4, rest_duration=12, response=0.4)
        )
    )
    stored = train([run], MatchedFilter(long_rests=False))
    stored.method.long_rests = None  # The default of earlier releases.
    paced, new, updated = (
        FalseRate(**model.method.false_rate_).idle(model.method.thresholds_)
        for model in (stored, train([run]), update(stored, [run]))
    )
    assert max(new, updated) <= aimed_rate(0.5, [4]) < paced
