"""The rules that every method and every preprocessing step must keep.

A new entry of METHODS or PREPROCESSORS is held to them without a change here.
"""

import dataclasses
import functools
import json
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import MICROVOLT, Channel, Kind, Montage
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.settings import REQUIRED, settings_of
from nirs_bci_decoder.decoding import Decoder, decode
from nirs_bci_decoder.method import POOR_SIGNAL, WARMING_UP
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.pipeline.status import Reason, Status
from nirs_bci_decoder.preprocessing import PREPROCESSORS
from nirs_bci_decoder.scoring.activations import score_activations
from nirs_bci_decoder.training import train

TASKS = ("back", "forward")
LONGEST_WARM_UP = 20.0
HEAVY_LIBRARIES = ("sklearn", "scipy", "pywt", "matplotlib", "mne", "h5py")

# Each case is a method, its settings, and the steps before it.
CASES = {
    **{name: (name, {}, ()) for name in METHODS},
    "lvq with groups and ICA": ("lvq", {"group_size": 2, "ica": True, "ica_dropped": 1}, ()),
    **{f"{name}, lda": ("lda", {}, (name,)) for name in PREPROCESSORS},
}
every_case = pytest.mark.parametrize("case", CASES)
every_learner = pytest.mark.parametrize(
    ("registry", "name"),
    [pytest.param(table, name, id=name) for table in (METHODS, PREPROCESSORS) for name in table],
)
few_examples = settings(max_examples=4)


def hemoglobin_run(seed, trials):
    """Eight long and two short-separation channels, all of which share a slow wave and a drift."""
    run = synthetic_run(seed, TASKS, trials, channels=10, rate=4.0, noise=0.05)
    random = np.random.default_rng(seed)
    shared = 0.05 * np.sin(0.6 * run.times) + 0.005 * random.standard_normal(len(run)).cumsum()
    channels = tuple(
        Channel(f"ch{k + 1}", 0.03 if k < 8 else 0.008, (0.03 * (k % 4), 0.02 * (k // 4), 0.0))
        for k in range(10)
    )
    # The tasks lie far apart, so that no group of neighbours holds both.
    values = run.values[:, [0, 2, 3, 1, 4, 5, 6, 7, 8, 9]] + shared[:, None, None]
    return dataclasses.replace(run, values=values, montage=Montage(channels))


def eeg_run(seed, trials):
    """Noise, with a rhythm of its own in one channel for each task."""
    random, rate = np.random.default_rng(seed), 64.0
    events = tuple(Event(25.0 + 50 * k, 25.0, task) for k, task in enumerate(TASKS * trials))
    times = np.arange(round((events[-1].end + 10) * rate)) / rate
    values = 5 * random.standard_normal((len(times), 4, 1))
    for event in events:
        number, during = TASKS.index(event.label), (times >= event.onset) & (times < event.end)
        values[during, number, 0] += 30 * np.sin(2 * np.pi * (8 + 10 * number) * times[during])
    montage = Montage(tuple(Channel(name) for name in ("C3", "C4", "O1", "O2")))
    return Recording(Kind.EEG, values, rate, montage, MICROVOLT, events, name=f"eeg-{seed}")


@functools.cache
def run_of(kind, seed, trials):
    run = (eeg_run if kind is Kind.EEG else hemoglobin_run)(seed, trials)
    run.values.flags.writeable = False  # Nothing may change the samples that it is given.
    return run


def training_run(case):
    return run_of(METHODS[CASES[case][0]].kind, 0, 5)


def fresh_run(case):
    return run_of(METHODS[CASES[case][0]].kind, 1, 1)


def trained(case, run, steps=None):
    name, chosen, own_steps = CASES[case]
    if "task" in METHODS.create(name).get_params():
        chosen = {**chosen, "task": TASKS[1]}
    before = [PREPROCESSORS.create(step) for step in steps or own_steps]
    return train([run], METHODS.create(name, chosen), before)


@functools.cache
def model_of(case):
    return trained(case, training_run(case))


def steps_of(model, chunks, decoder=None):
    decoder = decoder or Decoder(model)
    return [step for chunk in chunks for step in decoder.push(chunk)]


@functools.cache
def reference(case):
    return steps_of(model_of(case), fresh_run(case).chunks(10**6))


def assert_same(steps, expected):
    def decisions(steps):
        return [(step.sample, step.label, step.reason) for step in steps]

    assert decisions(steps) == decisions(expected)
    evidence, expected_evidence = ([step.evidence for step in each] for each in (steps, expected))
    np.testing.assert_allclose(evidence, expected_evidence, rtol=1e-6, atol=1e-7)


def spoiled(run, rows, channels, value):
    """Some samples replaced, as a source that flags only non-finite values would give them."""
    values = run.values.copy()
    values[rows, channels] = value
    return dataclasses.replace(run, values=values, usable=np.isfinite(values).all(axis=2))


@every_case
def test_a_plain_response_is_detected_and_rest_is_not(case):
    model, run = model_of(case), fresh_run(case)
    timeline = decode(model, run).timeline()

    cues = run.cues(extend=6)
    assert ((timeline.labels == cues) & (cues != REST)).sum() > 2 * run.rate
    assert score_activations([timeline]).stuck < 50


@every_case
def test_every_step_has_a_known_label_evidence_for_each_and_a_reason_for_rest(case):
    model = model_of(case)

    assert model.labels[0] == REST
    assert model.method.thresholds().shape == (len(model.labels),)
    for step in reference(case):
        assert step.label in model.labels
        assert step.evidence.shape == (len(model.labels),)
        assert not np.isinf(step.evidence).any()
        assert bool(step.reason) == (step.label == REST)


@every_case
def test_every_reason_is_typed_and_a_resting_person_is_said_to_rest(case):
    idle = [step for step in reference(case) if step.label == REST]

    assert all(isinstance(step.reason, Reason) for step in idle)
    assert Status.REST in {step.status for step in idle}


@every_case
def test_there_is_a_step_in_every_second_from_the_start(case):
    run = fresh_run(case)
    gaps = np.diff([-1, *(step.sample for step in reference(case))])

    assert gaps.min() >= 1
    assert max(gaps.max(), len(run) - reference(case)[-1].sample - 1) <= run.rate


@every_case
def test_warm_up_comes_first_says_rest_and_ends_soon(case):
    steps = reference(case)
    warming = [step for step in steps if step.reason == WARMING_UP]

    assert warming
    assert warming[-1] is steps[len(warming) - 1]
    assert {step.label for step in warming} == {REST}
    assert warming[-1].sample / fresh_run(case).rate <= LONGEST_WARM_UP


@every_case
@few_examples
@given(sizes=st.lists(st.integers(1, 60), min_size=1, max_size=8))
def test_chunk_sizes_change_no_step(case, sizes):
    run = fresh_run(case)
    # The simplest example is one sample at a time.
    cuts = np.cumsum(np.resize(sizes, len(run)))
    edges = [0, *cuts[cuts < len(run)].tolist(), len(run)]

    steps = steps_of(model_of(case), (run.chunk(*each) for each in pairwise(edges)))

    assert_same(steps, reference(case))


@every_case
@few_examples
@given(share=st.floats(0.2, 0.99))
def test_cutting_off_the_end_changes_no_earlier_step(case, share):
    run = fresh_run(case)
    stop = round(share * len(run))

    steps = steps_of(model_of(case), [run.chunk(0, stop)])

    assert_same(steps, [step for step in reference(case) if step.sample < stop])


@every_case
@pytest.mark.parametrize("upset", ["gap", "backward jump", "new stream"])
def test_an_upset_stream_is_decoded_as_from_a_cold_start(case, upset):
    model, run = model_of(case), fresh_run(case)
    while_on = next(step.sample for step in reference(case) if step.label != REST) + 1
    start = while_on + {"gap": round(run.rate), "backward jump": -5, "new stream": 0}[upset]
    after = run.chunk(start, min(len(run), start + round(25 * run.rate)))
    after = dataclasses.replace(after, stream_id=int(upset == "new stream"))
    decoder = Decoder(model)
    decoder.push(run.chunk(0, while_on))

    steps = steps_of(model, [after], decoder)

    assert (steps[0].label, steps[0].reason) == (REST, WARMING_UP)
    assert_same(steps, steps_of(model, [after]))


@every_case
def test_the_channels_offsets_change_no_step(case):
    run = fresh_run(case)
    offsets = np.random.default_rng(0).uniform(-500, 500, run.values.shape[1:])
    shifted = dataclasses.replace(run, values=run.values + offsets)

    assert_same(steps_of(model_of(case), shifted.chunks()), reference(case))


@every_case
def test_a_model_from_its_file_decodes_alike(case, tmp_path):
    model = model_of(case)
    save_model(model, tmp_path / "model.nbci")

    loaded = load_model(tmp_path / "model.nbci")

    assert loaded.method.get_params() == model.method.get_params()
    assert_same(steps_of(loaded, fresh_run(case).chunks()), reference(case))


@every_case
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_losing_every_channel_is_poor_signal_and_decoding_recovers(case, value):
    run = fresh_run(case)
    lost = slice(round(2 * run.rate), round(5 * run.rate))

    steps = steps_of(model_of(case), spoiled(run, lost, slice(None), value).chunks())

    during = {(step.label, step.reason) for step in steps if lost.start <= step.sample < lost.stop}
    assert during == {(REST, POOR_SIGNAL)}
    assert np.isfinite(steps[-1].evidence).any()
    assert {step.label for step in steps} - {REST}


@every_case
@pytest.mark.parametrize("death", ["NaN", "flat"])
def test_a_dead_channel_alone_does_not_hold_a_task_on(case, death):
    run = fresh_run(case)
    first = round(run.rate)
    dead = spoiled(run, slice(first, None), 2, np.nan if death == "NaN" else run.values[first, 2])
    dead.usable[round(3 * run.rate) :, 2] = False  # The driver needs 2 s to call a channel flat.

    decoded = decode(model_of(case), dead)

    assert len(decoded.rows) == len(reference(case))
    assert score_activations([decoded.timeline()]).stuck < 50


@every_case
def test_a_signal_that_stands_still_fires_nothing(case):
    still = spoiled(fresh_run(case), slice(None), slice(None), 7.0)

    assert set(decode(model_of(case), still).labels) == {REST}


@every_case
@pytest.mark.filterwarnings("ignore:.*flat or unusable")
def test_training_on_a_flat_channel_nans_and_a_gap_gives_a_working_model(case):
    run = spoiled(training_run(case), slice(None), 2, 1.0)
    run = spoiled(run, slice(300, 310), 1, np.nan)
    numbers = np.arange(len(run))
    # The second gap leaves a single sample on its own.
    run = dataclasses.replace(
        run, sample_numbers=numbers + 99 * (numbers >= 20) + 99 * (numbers >= 21)
    )

    decoded = decode(trained(case, run), fresh_run(case))

    assert np.isfinite(decoded.evidence[-1]).any()
    assert set(decoded.labels) - {REST}


@pytest.mark.parametrize("name", [name for name in METHODS if METHODS[name].kind is not Kind.EEG])
def test_all_steps_combine_before_any_method(name):
    model = trained(name, run_of(Kind.HEMOGLOBIN, 0, 3), steps=tuple(PREPROCESSORS))

    decoded = decode(model, fresh_run(name))

    assert np.isfinite(decoded.evidence[-1]).any()


@pytest.mark.parametrize("name", list(PREPROCESSORS))
def test_a_step_gives_a_finite_sample_for_each_and_names_its_channels(name):
    case = f"{name}, lda"
    (step,), run = model_of(case).preprocessors, fresh_run(case)

    after = step.apply(run)

    assert after.values.shape == (len(run), len(step.montage_after(run.montage)), 2)
    assert after.usable.shape == after.values.shape[:2]
    assert np.isfinite(after.values).all()


@every_case
def test_fitting_leaves_the_settings_alone_and_a_clone_is_unfitted(case):
    model = model_of(case)

    for learner in (*model.preprocessors, model.method):
        copy = clone(learner)
        assert copy.get_params() == learner.get_params()
        assert learner.learned_state()
        assert not copy.learned_state()
        assert vars(learner).keys() == {*learner.get_params(), *learner.learned_state()}


@every_learner
def test_every_setting_has_a_default_and_a_description(registry, name):
    cls = registry[name]

    assert cls.name == name
    assert cls.__doc__.splitlines()[0].endswith(".")
    for each in settings_of(cls):
        assert each.default is not REQUIRED, each.name
        assert each.rule.description.endswith("."), each.name


@every_learner
def test_every_setting_can_be_given_as_text_and_an_unknown_one_is_refused(registry, name):
    def text(value):
        items = value if isinstance(value, tuple) else () if value is None else (value,)
        return ",".join(map(str, items))

    defaults = registry.create(name).get_params()

    assert registry.create(name, {k: text(v) for k, v in defaults.items()}).get_params() == defaults
    with pytest.raises(NirsBciError, match=f"settings of {name}: unknown key 'colour'"):
        registry.create(name, {"colour": "red"})


@pytest.fixture(scope="module")
def imports_by_case(tmp_path_factory):
    """The heavy libraries that each case is first to bring into a process that only decodes."""
    folder = tmp_path_factory.mktemp("models")
    for number, case in enumerate(CASES):
        save_model(model_of(case), folder / f"{number}.nbci")
    # Loading a model decodes half a minute with it.
    program = f"""
import json, sys
from nirs_bci_decoder.model_file import load_model
left, found = set({HEAVY_LIBRARIES}), []
for number in range({len(CASES)}):
    load_model(f"{{sys.argv[1]}}/{{number}}.nbci")
    found.append(sorted(left & set(sys.modules)))
    left -= set(sys.modules)
print(json.dumps(found))
"""
    printed = subprocess.check_output([sys.executable, "-c", program, folder], text=True)
    return dict(zip(CASES, json.loads(printed), strict=True))


@every_case
def test_decoding_imports_no_heavy_library(case, imports_by_case):
    assert imports_by_case[case] == []
