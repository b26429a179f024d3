import dataclasses
import time

import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.messages import fill_message
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_decoder.classifiers.network import Network
from nirs_bci_decoder.classifiers.rejecting_mlp import RejectingMLP
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.evaluation import evaluate_model
from nirs_bci_decoder.methods.eeg_mlp import (
    NOT_ORTHOGONALISED,
    EegMlp,
    band_amplitudes,
    band_edges,
    normalised,
)
from nirs_bci_decoder.model_file import save_model
from nirs_bci_decoder.preprocessing.gram_schmidt import (
    GramSchmidt,
    circular_order,
    gram_schmidt_weights,
)
from nirs_bci_decoder.status import POOR_SIGNAL, REJECTED, WARMING_UP
from nirs_bci_decoder.training import method_input, train
from nirs_bci_decoder.training_data.provenance import TrainingRun
from nirs_bci_driver.simulator.eeg_physiology import TASKS, EegSimulator, simulate_eeg

QUICK = {"epochs": 200, "step": 1.0}


def session(seed, trials, tasks=("multiplication", "rotation"), participant=1):
    labels = ("rest", *tasks) * trials
    events = [Event(20.0 * number, 20.0, label) for number, label in enumerate(labels)]
    return simulate_eeg(events, events[-1].end, participant, seed)


@pytest.fixture(scope="module")
def training():
    return session(1, trials=3)


@pytest.fixture(scope="module")
def fresh():
    return session(2, trials=1)


@pytest.fixture(scope="module")
def model(training):
    return train([training], EegMlp(**QUICK))


def mixed_signals():
    random = np.random.default_rng(0)
    return random.standard_normal((500, 4)) @ random.standard_normal((4, 4))


@pytest.mark.parametrize("first", range(4))
def test_gram_schmidt_keeps_the_first_channel_and_does_not_scale(first):
    signals, order = mixed_signals(), circular_order(4, first)

    components = signals @ gram_schmidt_weights(signals.T @ signals, order)

    q, r = np.linalg.qr(signals[:, order])
    np.testing.assert_allclose(components[:, order], q * np.diag(r), atol=1e-9)
    np.testing.assert_array_equal(components[:, first], signals[:, first])


def test_a_flat_or_copied_channel_takes_nothing_from_the_others():
    a, b, *_ = mixed_signals().T
    signals = np.column_stack([0 * a, a, 3 * a, b])

    components = signals @ gram_schmidt_weights(signals.T @ signals, np.arange(4))

    np.testing.assert_allclose(
        components.T, [0 * a, a, 0 * a, b - a * (a @ b) / (a @ a)], atol=1e-9
    )


def test_the_gram_schmidt_step_leaves_its_training_channels_uncorrelated(fresh):
    run = fresh.between(0, 8)

    after = GramSchmidt(first="P3").fit([run]).apply(run).values[:, :, 0]

    np.testing.assert_allclose(np.corrcoef(after.T), np.eye(7), atol=1e-6)
    np.testing.assert_allclose(after[:, 2], run.values[:, 2, 0])


@pytest.mark.parametrize("rate", [250, 500])
def test_a_sine_lands_in_its_band_at_the_same_size_whatever_the_rate(rate):
    frame = 7 + np.sin(2 * np.pi * 30 * np.arange(10 * rate) / rate)[:, None]

    edges = band_edges(len(frame), rate, bands=10, highest=125)
    [[bands]] = band_amplitudes(frame, rate, edges, [NOT_ORTHOGONALISED])

    # 25 to 37.5 Hz holds an amplitude of 2500 / 2, averaged over 125 bins.
    np.testing.assert_allclose(bands, [0, 0, 10, 0, 0, 0, 0, 0, 0, 0], atol=1e-9)


def test_both_normalisations_span_all_channels_together():
    amplitudes = np.array([[[5.0, 14.0], [104.0, 5.0]]])

    np.testing.assert_allclose(normalised(amplitudes, "log"), [[0, 0.5, 1, 0]])
    np.testing.assert_allclose(normalised(amplitudes, "linear"), [[0, 1 / 11, 1, 0]])
    np.testing.assert_array_equal(normalised(0 * amplitudes, "log"), [[0, 0, 0, 0]])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_network_passes_scikit_learns_checks():
    check_estimator(RejectingMLP(n_epochs=30, noise=0.1))


def test_back_propagation_follows_the_gradient_of_the_squared_error():
    random = np.random.default_rng(0)
    network = Network(*(random.standard_normal(shape) for shape in [(3, 4), 4, (4, 2), 2]))
    inputs, targets = random.standard_normal((5, 3)), np.eye(2)[[0, 1, 1, 0, 1]]
    stepped = Network(*(weights.copy() for weights in network))

    stepped.learn(inputs, targets, rate=0.02)

    def error():
        return np.square(network.outputs(inputs) - targets).sum() / 2

    for weights, after in zip(network, stepped, strict=True):
        before, step = error(), after.flat[1] - weights.flat[1]
        weights.flat[1] += 1e-7
        assert step == pytest.approx(-0.02 * (error() - before) / 1e-7, rel=1e-3)


def test_input_noise_drowns_a_difference_smaller_than_itself_and_the_network_then_declines():
    points, labels = np.tile([[0.50], [0.51]], (10, 1)), np.arange(20) % 2

    clean, noisy = (RejectingMLP(noise=n, random_state=0).fit(points, labels) for n in (0.0, 0.1))

    assert (clean.score(points, labels), clean.rejects(points).any()) == (1, False)
    assert noisy.rejects(points).all()


def test_the_default_network_has_the_papers_shape_and_beats_chance(model, fresh):
    [network] = model.method.networks_

    evaluation = evaluate_model(model, [fresh])

    assert [weights.shape for weights in network] == [(70, 20), (20,), (20, 3), (3,)]
    assert evaluation.figures["pc"] > evaluation.chance["pc"] + 10


def test_a_frame_is_rejected_exactly_when_no_output_reaches_the_threshold(model, fresh):
    decoded = decode(model, fresh)

    warm = decoded.reasons != WARMING_UP
    is_weak = decoded.evidence[warm].max(axis=1) < 0.7
    assert decoded.rows[warm][0] == 2499
    assert 0 < is_weak.sum() < len(is_weak)
    assert list(decoded.reasons[warm] == REJECTED) == list(is_weak)
    assert set(decoded.labels[warm][is_weak]) == {"rest"}


def test_a_double_network_averages_the_two_that_each_order_gives_alone(training, fresh):
    def evidence(variant, *firsts):
        method = EegMlp(variant=variant, first_channels=firsts, epochs=20, step=1.0)
        return decode(train([training], method), fresh.between(0, 14)).evidence[-5:]

    double = evidence("double-network", "C4", "P3")

    np.testing.assert_allclose(
        double, (evidence("one-order", "C4") + evidence("one-order", "P3")) / 2
    )
    assert not np.allclose(double, evidence("single-network", "C4", "P3"))
    assert not np.allclose(evidence("plain"), evidence("one-order", "C3"))


def test_the_search_ranks_first_the_orders_that_tell_the_tasks_apart(training):
    random = np.random.default_rng(0)

    class BlindInOtherOrders(EegMlp):
        def inputs(self, frame, firsts):
            rows = super().inputs(frame, firsts)
            return np.where(np.isin(firsts, [2, 5])[:, None], rows, random.random(rows.shape))

    model = train([training], BlindInOtherOrders(variant="double-network", window=4.0, **QUICK))

    assert set(model.method.first_channels_) == {"P3", "O2"}


def test_the_picture_has_a_curve_of_70_inputs_for_each_cue(model, fresh):
    [picture] = model.method.pictures(method_input(model, fresh))

    curves = picture.panels[0].curves
    assert [(curve.label, len(curve.y)) for curve in curves] == [
        (name, 70) for name in model.labels
    ]
    assert model.method.pictures(method_input(model, fresh.between(0, 5))) == []


def test_unrelated_runs_with_the_same_mains_hum_are_not_taken_for_training_data(training, fresh):
    def humming(run):
        hum = 30 * np.sin(2 * np.pi * 60 * run.times)
        return dataclasses.replace(run, values=run.values + hum[:, None, None])

    marks = TrainingRun.of(humming(training))

    assert not marks.overlaps(humming(fresh))
    assert marks.overlaps(humming(training).between(0, 90))


def test_one_electrode_going_flat_is_poor_signal_and_never_a_task(model, fresh):
    values = fresh.values.copy()
    values[5000:, 3] = 0

    decoded = decode(model, dataclasses.replace(fresh, values=values))

    assert set(decoded.reasons[decoded.times > 30]) == {POOR_SIGNAL}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": 25}, "no stretch of 'rest'.*--set window"),
        ({"first_channels": ("Cz",)}, "'Cz' is not one of C3"),
        ({"first_channels": ("C3", "C4")}, "takes 1 first_channels, not 2"),
        ({"channels": ("C3",), "variant": "double-network"}, "need two channels"),
        ({"channels": ("Cz",)}, "no channel 'Cz'"),
        ({"highest_frequency": 1}, "too many"),
    ],
)
def test_settings_that_do_not_fit_the_data_are_refused(training, settings, message):
    with pytest.raises(NirsBciError, match=message):
        train([training], EegMlp(**settings))


def test_the_simulator_gives_the_same_samples_however_it_is_read():
    labels = np.repeat(["rest", *TASKS, "whistling"], 300)
    streamed = EegSimulator(1, 2)

    parts = [streamed.read(part) for part in np.split(labels, [1, 1, 2, 500, 777])]

    whole = EegSimulator(1, 2).read(labels)
    np.testing.assert_array_equal(np.concatenate(parts), whole)
    assert not np.allclose(whole, EegSimulator(1, 3).read(labels))
    assert not np.allclose(whole, EegSimulator(2, 2).read(labels))


def test_simulated_eeg_has_a_likely_size_and_alpha_that_a_task_blocks():
    def alpha(task):
        signal = EegSimulator(1, 0).read([task] * 10_000)[:, 5, 0]
        assert 5 < signal.std() < 40
        return np.square(np.abs(np.fft.rfft(signal)[8 * 40 : 13 * 40])).sum()

    assert alpha("rotation") < 0.7 * alpha("rest")
    with pytest.raises(NirsBciError, match="at least 100 Hz"):
        EegSimulator(rate=10)


def test_the_decoder_node_runs_an_eeg_model_on_the_eeg_topic(ros, model, fresh):
    from nirs_bci_msgs.msg import Decision, Eeg, MentalCommand

    save_model(model, ros.folder / "eeg.nbci")
    parameters = {"model": ros.folder / "eeg.nbci", "commands.multiplication": "forward"}
    process = ros.start("nirs_bci_decoder", "decoder", parameters | {"mode": "direct"})
    decisions, commands = (
        ros.watch(Decision, "bci/decision"),
        ros.watch(MentalCommand, "bci/command"),
    )
    publisher = ros.publisher(Eeg, "eeg/main/signal", subscribers=1, qos=1000)
    decisions.wait_for_publisher()
    commands.wait_for_publisher()
    expected = decode(model, fresh)

    for chunk in fresh.chunks(250):
        publisher.publish(
            fill_message(Eeg(), dataclasses.replace(chunk, stamp=time.time() - 1), "main")
        )
        last = chunk.first_sample + len(chunk) - 1
        decisions.wait_for(lambda decision, last=last: decision.sample == last)

    assert [decision.label for decision in decisions.messages] == list(expected.labels)
    forward = commands.wait_for(lambda command: command.command == "forward")
    assert (forward.label, forward.origin) == ("multiplication", Origin.SIMULATED)
    assert process.stop() == 0
