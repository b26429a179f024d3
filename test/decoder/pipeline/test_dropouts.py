import dataclasses

import numpy as np
import pytest
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.montage import Channel, Montage
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.dropouts import with_lost_samples_marked
from nirs_bci_decoder.evaluation import train_and_judge
from nirs_bci_decoder.scoring.activations import score_activations
from nirs_bci_decoder.training import train, update
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate


@pytest.fixture(scope="module")
def model():
    return train([synthetic_run(seed, rate=10.0) for seed in (1, 2)])


@pytest.fixture
def run():
    return synthetic_run(3, trials=2, rate=10.0)


def losing(run, rows):
    names = ("values", "times", "sample_numbers", "usable")
    return dataclasses.replace(run, **{n: np.delete(getattr(run, n), rows, 0) for n in names})


def blanking(run, rows):
    values = run.values.copy()
    values[rows] = np.nan
    return dataclasses.replace(run, values=values)


def table(decoded):
    return list(zip(decoded.times.round(6), decoded.labels, decoded.statuses, strict=True))


def test_lost_and_blank_samples_decode_alike_and_as_training_sees_them(model, run):
    rows = [200, 301, 302, *range(400, 405)]
    lost = table(decode(model, losing(run, rows)))
    assert lost == table(decode(model, blanking(run, rows), 3))
    assert lost == table(decode(model, with_lost_samples_marked(losing(run, rows))))
    assert {status for time, _, status in lost if time > 15} <= {"rest", "task", "undecided"}


def test_a_dropout_starts_no_command_and_ends_none(model, run):
    whole = decode(model, run)
    first = whole.rows[whole.labels == "forward"][0]
    decoded = decode(model, blanking(run, [*range(first - 1, first + 4), first + 12]))
    assert first + 4 <= decoded.rows[decoded.labels == "forward"][0] <= first + 8
    assert [each.activations for each in score_activations([decoded.timeline()]).trials] == [1, 1]


@pytest.mark.parametrize(("spoil", "status"), [(losing, "warming up"), (blanking, "fault")])
def test_more_than_half_a_second_is_not_bridged(model, run, spoil, status):
    decoded = decode(model, spoil(run, range(400, 406)))
    assert decoded.statuses[decoded.times >= 40][0] == status


def test_blank_and_lost_samples_add_up(model, run):
    decoded = decode(model, losing(blanking(run, [400, 401, 402]), [403, 404, 405]))
    assert table(decoded)[np.searchsorted(decoded.times, 40)] == (40.6, "rest", "fault")


def test_a_stream_that_is_mostly_dropouts_is_a_fault(model, run):
    decoded = decode(model, losing(run, [row for row in range(400, 500) if row % 4]))
    assert 40 < decoded.times[decoded.statuses == "fault"][0] < 45


@pytest.mark.filterwarnings("ignore:.*marked unusable")
@pytest.mark.parametrize("spoil", [losing, blanking])
def test_one_sample_of_light_in_a_hundred_costs_little_in_training_and_in_use(spoil):
    light = [simulate(SimulatorSettings(seed=n, tasks=("forward",), trials=12)) for n in (1, 2)]
    random = np.random.default_rng(0)
    lossy = [spoil(run, 1 + random.choice(len(run) - 1, len(run) // 100)) for run in light]

    def decoded(runs):
        return decode(train([to_hemoglobin(runs[0])]), to_hemoglobin(runs[1]))

    whole, bridged = decoded(light), decoded(lossy)
    assert "fault" not in bridged.statuses
    scores = [score_activations([each.timeline()]).detected for each in (whole, bridged)]
    assert scores[1] >= 0.9 * scores[0] > 50


def with_channels(run, columns):
    montage = Montage(tuple(run.montage.channels[column] for column in columns))
    return dataclasses.replace(
        run, values=run.values[:, columns], usable=run.usable[:, columns], montage=montage
    )


def test_a_missing_channel_decodes_as_a_blank_one_and_an_extra_one_is_ignored(model, run):
    with pytest.warns(NirsBciWarning, match=r"lacks channels .*\(ch6\); the 5 in common"):
        fewer = decode(model, with_channels(run, [4, 3, 2, 1, 0]))
    assert table(fewer) == table(decode(model, blanking(run, np.s_[:, 5])))
    more = synthetic_run(3, trials=2, rate=10.0, channels=7)
    with pytest.warns(NirsBciWarning, match=r"has channels that the model lacks \(ch7\)"):
        assert table(decode(model, more)) == table(decode(model, with_channels(more, range(6))))
    with pytest.raises(NirsBciError, match="lacks channels that the model has: ch3"):
        decode(model, with_channels(run, [0, 1]))


@pytest.mark.parametrize("method", ["matched-filter", "lda"])
def test_training_uses_the_channels_in_common(method):
    runs = [synthetic_run(1, channels=7), with_channels(synthetic_run(2), [0, 1, 2, 3, 5])]
    with pytest.warns(NirsBciWarning, match="in common"):
        model = train_and_judge(runs, method)
    assert model.signature.channels == ("ch1", "ch2", "ch3", "ch4", "ch6")
    assert model.verdict.usable_tasks == ("forward",)


@pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")
def test_an_update_may_lack_a_channel(model, run):
    updated = update(model, [with_channels(synthetic_run(4, rate=10.0), range(5))])
    assert score_activations([decode(updated, run).timeline()]).detected == 100


@pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")
def test_a_stream_whose_pairs_are_mostly_dark_trains_and_decodes():
    def brite(seed):
        light = simulate(SimulatorSettings(seed=seed, tasks=("forward",), trials=10))
        dark = np.random.default_rng(seed).normal(1e-4, 1e-4, (len(light), 60, 2))
        names = (*light.montage.channels, *(Channel(f"dark{n}", 0.03) for n in range(60)))
        return to_hemoglobin(
            dataclasses.replace(
                light,
                values=np.concatenate([light.values, dark], axis=1),
                usable=np.ones((len(light), len(names)), bool),
                montage=dataclasses.replace(light.montage, channels=names),
            )
        )

    with pytest.warns(NirsBciWarning, match="60 of 88 channels are dark"):
        model = train([brite(1)])
    decoded = decode(model, brite(2))
    assert "fault" not in decoded.statuses
    assert score_activations([decoded.timeline()]).detected > 60
