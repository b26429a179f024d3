import dataclasses

import numpy as np
import pytest
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import Channel, Montage
from nirs_bci_core.recording import Event
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.methods.lvq.features import window_features
from nirs_bci_decoder.methods.lvq.method import Lvq
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.preprocessing.filters import SlidingWindows
from nirs_bci_decoder.status import POOR_SIGNAL, WARMING_UP
from nirs_bci_decoder.training import method_input, train, update

TASKS = ("back", "forward")


def run_of(seed, trials):
    return synthetic_run(seed, TASKS, trials, rate=1 / 0.65, noise=0.04)


def with_the_cap_moved(run):
    return dataclasses.replace(run, values=np.roll(run.values, 2, axis=1))


def as_from_a_head(run):
    """The driver takes white noise without a slow wave for a cap on the table."""
    return dataclasses.replace(run, values=run.values + np.sin(0.6 * run.times)[:, None, None] / 10)


def correct_share(model, run):
    return (decode(model, run).timeline().labels == run.cues(model.method.delay_)).mean()


@pytest.fixture(scope="module")
def model():
    return train([run_of(0, 6)], "lvq")


def test_the_four_features_of_a_window_worked_out_by_hand():
    signal = np.array([[1.0], [3.0], [2.0], [2.0], [8.0]])

    features = window_features(SlidingWindows(4).push(signal)[3:], rate=2.0)

    assert features[..., 0].tolist() == [[4, 2, 4, -2], [7.5, 1.5, 12, -2]]


def test_it_sees_only_total_hemoglobin(model):
    run = run_of(1, 1)
    swapped = dataclasses.replace(run, values=run.values[..., ::-1])

    np.testing.assert_allclose(decode(model, swapped).evidence, decode(model, run).evidence)


def test_at_the_papers_rate_the_first_decision_comes_with_the_24th_sample(model):
    reasons = decode(model, run_of(1, 1)).reasons

    assert (reasons == WARMING_UP).sum() == 23


def test_one_trial_with_the_cap_moved_adds_neurons_recovers_and_forgets_little(model):
    later = with_the_cap_moved(run_of(3, 3))

    updated = update(model, [with_the_cap_moved(run_of(2, 1))])

    assert len(updated.method.codebook_) > len(model.method.codebook_) == 35
    assert correct_share(updated, later) > correct_share(model, later) + 0.05
    assert correct_share(updated, run_of(3, 3)) > correct_share(model, run_of(3, 3)) - 0.05


def test_a_model_from_its_file_updates_alike_and_pictures_its_growth(model, tmp_path):
    top_up = with_the_cap_moved(run_of(2, 1))
    save_model(model, tmp_path / "model.nbci")

    updated = update(load_model(tmp_path / "model.nbci"), [top_up])

    np.testing.assert_allclose(updated.method.codebook_, update(model, [top_up]).method.codebook_)
    (picture,) = updated.method.pictures(method_input(updated, top_up))
    total, *labels = picture.panels[0].curves
    assert total.y.tolist() == [35, len(updated.method.codebook_)]
    assert [curve.label for curve in labels] == [REST, *TASKS]


def test_a_lost_channel_is_left_out_and_the_other_task_is_still_found(model):
    run = run_of(1, 3)
    run.usable[:, 0] = False

    timeline = decode(model, run).timeline()

    assert (timeline.labels[run.cues(8) == "forward"] == "forward").mean() > 0.3


def test_after_a_long_outage_it_warms_up_again(model):
    run = run_of(1, 1)
    run.usable[40:70] = False

    reasons = decode(model, run).reasons

    assert set(reasons[40:70]) == {POOR_SIGNAL}
    assert set(reasons[71:89]) == {WARMING_UP}
    assert reasons[90] != WARMING_UP


@pytest.mark.parametrize(
    ("duration", "given", "delay"), [(20, None, 0), (15, None, 5), (4, None, 8), (4, 1.0, 1)]
)
def test_only_tasks_shorter_than_the_papers_are_learned_with_a_delay(duration, given, delay):
    run = run_of(0, 2)
    events = tuple(dataclasses.replace(event, duration=duration) for event in run.events)

    model = train([dataclasses.replace(run, events=events)], Lvq(response_delay=given))

    assert model.method.delay_ == delay


def test_short_channels_are_left_out():
    run = run_of(0, 2)
    montage = Montage((*run.montage.channels[:4], Channel("s1", 0.008), Channel("s2", 0.008)))

    method = train([dataclasses.replace(run, montage=montage)], "lvq").method

    assert method.codebook_.shape == (35, 4 * 4)


def test_a_higher_confidence_fires_less(model):
    careful = train([run_of(0, 6)], Lvq(confidence=0.52))

    fired, fired_carefully = (decode(m, run_of(1, 2)).labels != REST for m in (model, careful))

    assert fired[fired_carefully].all()
    assert 0 < fired_carefully.sum() < fired.sum()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"neurons": 2}, "--set neurons=3 or more"),
        ({"groups": ("ch1+ch9",)}, "no channel 'ch9'"),
        ({"ica": True, "group_size": 2}, "cannot drop 3 components of 3 usable channels"),
        ({"band": (0.05, 0.005)}, "must lie below its upper edge"),
    ],
)
def test_settings_that_do_not_fit_the_data_are_refused(settings, message):
    with pytest.raises(NirsBciError, match=message):
        train([run_of(0, 2)], Lvq(**settings))


def test_trials_that_all_fall_in_the_warm_up_are_refused():
    run = dataclasses.replace(run_of(0, 1), events=(Event(0, 2, "tap"), Event(4, 2, "tap")))

    with pytest.raises(NirsBciError, match=r"no tap with a usable signal after the first 15\.6 s"):
        train([run], "lvq")


def test_the_command_line_updates_a_model(cli, tmp_path):
    from nirs_bci_driver.formats import write_recording

    first, second = tmp_path / "first.snirf", tmp_path / "second.snirf"
    write_recording(as_from_a_head(run_of(0, 3)), first)
    write_recording(as_from_a_head(with_the_cap_moved(run_of(2, 1))), second)

    cli("train", first, "--method", "lvq", "--set", "neurons=12", "--out", tmp_path / "old.nbci")
    cli("train", second, "--update", tmp_path / "old.nbci", "--out", tmp_path / "new.nbci")

    at_first, after = map(sum, load_model(tmp_path / "new.nbci").method.growth_)
    assert after > at_first == 12
