import h5py
import numpy as np
import pytest
from file_samples import COLUMNS, SAMPLES, cues, light, measurement_lists, read, snirf
from hypothesis import given, settings
from hypothesis import strategies as st

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind

EVENTS = [("tap", 1.0, 0.5), ("tap", 2.5, 0.75)]
TIMES = np.arange(SAMPLES) / 10


def assert_standard(recording):
    assert recording.montage.names == ("S1_D1", "S1_D2")
    assert recording.montage.wavelengths == (760, 850)
    assert recording.montage.separations == pytest.approx([0.03, 0.008])
    assert recording.values.reshape(SAMPLES, 4) == pytest.approx(light())
    assert recording.rate == pytest.approx(10)
    assert cues(recording) == EVENTS


def processed(labels, **fields):
    return measurement_lists(dataType=99999, dataTypeLabel=labels * 2, **fields)


def test_a_valid_file_is_read_without_a_warning(tmp_path):
    recording, warnings = read(snirf(tmp_path))
    assert_standard(recording)
    assert (recording.kind, warnings) == (Kind.LIGHT, "")
    assert recording.identity == {"SubjectID": "p01"}


SAME = {
    "start and step": {"data1/time": [0.0, 0.1]},
    "times in a column": {"data1/time": TIMES[:, None]},
    "a late start": {"data1/time": TIMES + 50, "stim1/data": [[51, 0.5, 1], [52.5, 0.75, 1]]},
    "transposed data": {"data1/dataTimeSeries": light().T},
    "offsets": {"data1/dataTimeSeries": light() - np.arange(4), "data1/dataOffset": np.arange(4)},
    "big-endian singles": {"data1/dataTimeSeries": light().astype(">f4")},
    "flat positions in cm": {
        "metaDataTags/LengthUnit": "cm",
        "probe/sourcePos3D": [[0, 0, 0]],
        "probe/detectorPos3D": np.zeros((2, 3)),
        "probe/sourcePos2D": [[0, 0]],
        "probe/detectorPos2D": [[3, 0], [0, 0.8]],
    },
    "one source as a vector": {"probe/sourcePos3D": [0, 0, 90]},
    "transposed positions": {
        "probe/sourcePos3D": [[0], [0], [90]],
        "probe/detectorPos3D": [[30, 0], [0, 8], [90, 90]],
    },
    "empty stims": {"stim2/name": "x", "stim2/data": np.empty((0, 3)), "stim3/name": "y"}
    | {"stim4/data": h5py.Empty("f8")},
    "stims as vectors": {"stim1/data": [1, 0.5, 1], "stim2/name": "tap"}
    | {"stim2/data": [2.5, 0.75, 1]},
    "transposed stims": {"stim1/data": [[1, 2.5], [0.5, 0.75], [1, 1]]},
    "more stim columns": {"stim1/data": [[1, 0.5, 1, 7], [2.5, 0.75, 1, 8]]},
    "tags of other types": {"metaDataTags/Gains": np.ones((2, 2)), "metaDataTags/More/x": 1},
}


@pytest.mark.parametrize("changes", SAME.values(), ids=SAME)
def test_every_lawful_or_common_form_gives_the_same_recording(tmp_path, changes):
    recording, warnings = read(snirf(tmp_path, changes))
    assert_standard(recording)
    assert warnings == ""


@pytest.mark.parametrize(("unit", "ticks"), [("ms", 1e3), ("us", 1e6), ("μs", 1e6), ("sec", 1)])
def test_times_are_scaled_by_their_unit_but_stimuli_are_not(tmp_path, unit, ticks):
    """https://github.com/mne-tools/mne-python/issues/10538
    https://github.com/fNIRS/snirf/issues/111
    """
    changes = {"metaDataTags/TimeUnit": unit, "data1/time": TIMES * ticks}
    assert_standard(read(snirf(tmp_path, changes))[0])


@pytest.mark.parametrize(
    ("rows", "events", "warning"),
    [
        ([[1000, 500, 1], [2500, 750, 1]], EVENTS, "in the unit of its times"),
        ([[1, 0.5, 1], [9, 0.5, 1]], [("tap", 1, 0.5), ("tap", 9, 0.5)], "1 of 2 events lie"),
    ],
)
def test_stimuli_follow_the_time_unit_only_if_none_fits_as_seconds(tmp_path, rows, events, warning):
    changes = {"metaDataTags/TimeUnit": "ms", "data1/time": TIMES * 1000, "stim1/data": rows}
    recording, warnings = read(snirf(tmp_path, changes))
    assert cues(recording) == events
    assert warning in warnings


def test_optional_fields_that_were_left_blank_count_as_absent(tmp_path):
    blank = dict.fromkeys(("probe/useLocalIndex", "probe/momentOrders", "data1/dataOffset"), "")
    assert_standard(read(snirf(tmp_path, blank | {"stim2": np.empty(0)}))[0])


def test_events_outside_the_recording_are_kept_with_a_warning(tmp_path):
    """https://github.com/fNIRS/snirf/issues/111"""
    recording, warnings = read(snirf(tmp_path, {"stim1/data": [[1000, 500, 1]]}))
    assert cues(recording) == [("tap", 1000, 500)]
    assert "1 of 1 events lie outside" in warnings


def test_events_that_ignore_a_clock_time_origin_count_from_the_first_sample(tmp_path):
    recording, warnings = read(snirf(tmp_path, {"data1/time": TIMES + 36000}))
    assert cues(recording) == EVENTS
    assert "count from the first sample" in warnings


@pytest.mark.parametrize("unit", ["unknown", "", None])
def test_no_usable_time_unit_means_seconds_with_a_warning_unless_overridden(tmp_path, unit):
    """https://github.com/mne-tools/mne-python/issues/12277"""
    path = snirf(tmp_path, {"metaDataTags/TimeUnit": unit})
    recording, warnings = read(path)
    assert recording.rate == 10
    assert "seconds are assumed" in warnings
    recording, warnings = read(path, time_unit="ms")
    assert recording.rate == 10_000
    assert "assumed" not in warnings


def test_rounded_and_jittered_times_give_the_rate_and_only_the_real_gap(tmp_path):
    """https://github.com/mne-tools/mne-python/issues/13117
    https://github.com/mne-tools/mne-python/pull/11926
    """
    numbers = np.delete(np.arange(6000), np.s_[3000:3055])
    jitter = np.random.default_rng(0).uniform(-0.01, 0.01, len(numbers))
    times = np.round(numbers / 11 + jitter, 2).astype(np.float32)
    changes = {"data1/time": times, "data1/dataTimeSeries": light(len(times))}
    recording, warnings = read(snirf(tmp_path, changes))
    assert recording.rate == pytest.approx(11, rel=1e-5)
    assert np.array_equal(recording.sample_numbers, numbers)
    assert recording.times == pytest.approx(times - times[0], abs=1e-4)
    assert "1 gap in the samples, the first after 272.6 s" in warnings


def test_times_that_jump_back_go_on_after_a_gap(tmp_path):
    recording, warnings = read(snirf(tmp_path, {"data1/time": np.tile(TIMES[:20], 2)}))
    assert recording.segments() == [slice(0, 20), slice(20, 40)]
    assert recording.times[19:22] == pytest.approx([1.9, 2.1, 2.2])
    assert "jumps back" in warnings


def test_scalars_in_arrays_are_read(tmp_path):
    """https://github.com/fNIRS/snirf/issues/98
    https://github.com/mne-tools/mne-nirs/issues/557
    """

    def store(value):
        if isinstance(value, str):
            return np.array([value.encode()])
        return np.array([[float(value)]]) if isinstance(value, int) else value

    assert_standard(read(snirf(tmp_path, store=store))[0])


STRINGS = {
    "fixed": lambda text: np.bytes_(text.encode()),
    "padded": lambda text: np.array(text.encode() + b" \0junk", "S32"),
    "variable in an array": lambda text: np.array([text], h5py.string_dtype()),
    "characters": lambda text: np.frombuffer(text.encode(), "S1"),
    "a column of characters": lambda text: np.frombuffer(text.encode(), "S1")[:, None],
    "bytes": lambda text: np.frombuffer(text.encode(), np.uint8),
    "utf-16": lambda text: np.frombuffer(text.encode("utf-16-le"), np.uint16),
    "windows-1252": lambda text: np.bytes_(text.encode("cp1252")),
}


@pytest.mark.parametrize("encode", STRINGS.values(), ids=STRINGS)
def test_every_kind_of_string_keeps_events_and_probe(tmp_path, encode):
    """https://github.com/fieldtrip/fieldtrip/issues/2198"""
    path = snirf(
        tmp_path, {"stim1/name": "Übung 1"}, store=lambda v: encode(v) if isinstance(v, str) else v
    )
    recording, warnings = read(path)
    assert [event.label for event in recording.events] == ["Übung 1"] * 2
    assert recording.montage.separations == pytest.approx([0.03, 0.008])
    assert warnings == ""


def test_a_stim_group_that_cannot_be_used_is_named(tmp_path):
    """https://github.com/fieldtrip/fieldtrip/issues/2198"""
    changes = {"stim2/name": "x", "stim2/data": [3.0], "stim3/data": [[np.nan, 1, 1]]}
    recording, warnings = read(snirf(tmp_path, changes))
    assert cues(recording) == EVENTS
    assert "left out stim2" in warnings
    assert "left out 1 'stim3' events" in warnings


@settings(max_examples=10)
@given(
    st.permutations([(s, d, w) for s, d in ((1, 2), (3, 1), (12, 10), (2, 2)) for w in (1, 2, 3)])
)
def test_sparse_pairs_in_any_order_are_paired_by_optodes_and_wavelength(tmp_path_factory, columns):
    """https://github.com/mne-tools/mne-python/pull/10555
    https://github.com/mne-tools/mne-python/pull/13408
    """
    wavelengths = [830.0, 780.0, 805.0]
    row = [1e6 * s + 1e3 * d + wavelengths[w - 1] for s, d, w in columns]
    changes = {"data1/dataTimeSeries": [row] * SAMPLES, "probe/wavelengths": wavelengths}
    recording, _ = read(snirf(tmp_path_factory.mktemp("f"), changes, measurement_lists(columns)))
    assert recording.montage.wavelengths == (780, 805, 830)
    assert len(recording.montage) == 4
    for channel, values in zip(recording.montage.channels, recording.values[0], strict=True):
        assert (values - 1e6 * channel.source - 1e3 * channel.detector).tolist() == [780, 805, 830]


def test_a_pair_with_one_wavelength_is_left_out_by_name(tmp_path):
    changes = {"data1/dataTimeSeries": light()[:, :3]}
    recording, warnings = read(snirf(tmp_path, changes, measurement_lists(COLUMNS[:3])))
    assert recording.montage.names == ("S1_D1",)
    assert "left out S1_D2" in warnings


def test_measured_wavelengths_of_each_source_are_matched_up(tmp_path):
    lists = measurement_lists(wavelengthIndex=[1, 2, 3, 4])
    recording, warnings = read(snirf(tmp_path, {"probe/wavelengths": [760, 850, 757, 843]}, lists))
    assert_standard(recording)
    assert "taken as 760 and 850 nm" in warnings


def test_optodes_that_count_from_zero_are_renumbered_with_a_warning(tmp_path):
    lists = measurement_lists([(s - 1, d - 1, w) for s, d, w in COLUMNS])
    recording, warnings = read(snirf(tmp_path, lists=lists))
    assert_standard(recording)
    assert "detectors count from 0" in warnings


@pytest.mark.parametrize("group", ["measurementLists", "measurementList"])
def test_measurement_lists_as_arrays_are_read(tmp_path, group):
    names = ("sourceIndex", "detectorIndex", "wavelengthIndex")
    lists = dict(zip(names, np.transpose(COLUMNS), strict=True))
    lists |= {"dataType": [1] * 4, "dataTypeIndex": [1] * 4, "dataUnit": ["V"] * 4}
    lists = {f"data1/{group}/{name}": value for name, value in lists.items()}
    recording, _ = read(snirf(tmp_path, lists=lists))
    assert_standard(recording)
    assert recording.unit == "V"


def test_of_several_entries_the_first_is_read_unless_another_is_chosen(tmp_path):
    snirf(tmp_path, entry="nirs1")
    path = snirf(tmp_path, {"stim1/name": "other"}, entry="nirs2")
    recording, warnings = read(path)
    assert_standard(recording)
    assert "reading nirs1 of nirs1, nirs2" in warnings
    assert read(path, part="nirs2")[0].events[0].label == "other"
    with pytest.raises(NirsBciError, match="no part 'nirs3'"):
        read(path, part="nirs3")


def test_blocks_of_more_channels_are_joined(tmp_path):
    lists = measurement_lists(COLUMNS[:2]) | measurement_lists(COLUMNS[2:], "data2")
    changes = {"data1/dataTimeSeries": light()[:, :2], "data2/dataTimeSeries": light()[:, 2:]}
    assert_standard(read(snirf(tmp_path, changes | {"data2/time": TIMES}, lists))[0])


def test_blocks_of_later_times_are_joined(tmp_path):
    changes = {"data1/dataTimeSeries": light()[:25], "data1/time": TIMES[:25]}
    changes |= {"data2/dataTimeSeries": light()[25:], "data2/time": TIMES[25:]}
    assert_standard(read(snirf(tmp_path, changes | measurement_lists(block="data2")))[0])


def test_a_second_version_of_the_data_is_named_and_can_be_chosen(tmp_path):
    changes = {"data2/dataTimeSeries": 2 * light(), "data2/time": TIMES}
    path = snirf(tmp_path, changes | measurement_lists(block="data2"))
    recording, warnings = read(path)
    assert_standard(recording)
    assert "left out data2" in warnings
    assert read(path, part="data2")[0].values == pytest.approx(2 * recording.values)


@pytest.mark.parametrize(
    ("unit", "expected", "factor"),
    [
        ("M", "uM", 1e6),
        ("mol/L", "uM", 1e6),
        ("mM", "uM", 1e3),
        ("µmol/l", "uM", 1),
        ("micromolar", "uM", 1),
        ("mM mm", "mM*mm", 1),
        ("mmol/L*cm", "mM*cm", 1),
        ("counts", "counts", 1),
    ],
)
def test_molar_units_become_micromolar_and_others_stay(tmp_path, unit, expected, factor):
    recording, warnings = read(snirf(tmp_path, lists=processed(["hbr", "HBO"], dataUnit=unit)))
    assert (recording.kind, recording.unit, warnings) == (Kind.HEMOGLOBIN, expected, "")
    assert recording.values[:, 0] == pytest.approx(factor * light()[:, [1, 0]])


def test_hemoglobin_without_a_unit_is_never_scaled_in_silence(tmp_path):
    lists = processed(["HbO", "HbR"])
    recording, warnings = read(snirf(tmp_path, {"data1/dataTimeSeries": light() / 1e6}, lists))
    assert (recording.unit, recording.values[0, 0, 0]) == ("uM", pytest.approx(1))
    assert "mol/L is assumed" in warnings
    recording, warnings = read(snirf(tmp_path, lists=lists))
    assert (recording.unit, recording.values[0, 0, 0]) == ("unknown", 1)
    assert "--unit" in warnings
    assert read(tmp_path / "run.snirf", unit="mM")[0].values[0, 0, 0] == 1000


def test_total_hemoglobin_stands_in_for_a_missing_form(tmp_path):
    recording, _ = read(snirf(tmp_path, lists=processed(["HbO", "HbT"], dataUnit="uM")))
    assert recording.values[:, 0, 1] == pytest.approx(light()[:, 1] - light()[:, 0])


def test_optical_density_is_taken_as_it_is(tmp_path):
    recording, _ = read(snirf(tmp_path, lists=processed(["dOD", "DOD"])))
    assert recording.kind is Kind.OPTICAL_DENSITY
    assert_standard(recording)


@pytest.mark.parametrize(
    ("other", "used"),
    [
        ({"dataType": 102}, {"dataType": 101}),
        ({"dataType": 301}, {"dataType": 301, "dataTypeIndex": 2}),
    ],
)
def test_amplitudes_and_photon_counts_serve_as_light_with_a_warning(tmp_path, other, used):
    fields = {key: [other.get(key, 1)] * 4 + [used[key]] * 4 for key in used}
    changes = {"data1/dataTimeSeries": np.hstack([-light(), light()]), "probe/momentOrders": [1, 0]}
    recording, warnings = read(snirf(tmp_path, changes, measurement_lists(COLUMNS * 2, **fields)))
    assert_standard(recording)
    assert "as light" in warnings


def test_what_a_lumo_flags_as_saturated_is_unusable_but_keeps_its_value(tmp_path):
    flags = np.zeros((SAMPLES, 4), np.int32)
    flags[7, 3] = 1
    changes = {"metaDataTags/saturationFlags": flags.max(axis=0), "aux1/name": "temperature"}
    changes |= {"aux2/name": "saturationFlags", "aux2/dataTimeSeries": flags}
    recording, _ = read(snirf(tmp_path, changes))
    assert_standard(recording)
    assert np.argwhere(~recording.usable).tolist() == [[7, 1]]


def test_conditions_in_further_stim_columns_are_not_merged_in_silence(tmp_path):
    labels = ["Timestamp", "Duration", "Value", "Block", "BlockType.Left", "Experiment.Tapping"]
    rows = [[1, 0.5, 1, 1, 1, 1], [2.5, 0.75, 1, 2, 0, 1]]
    recording, warnings = read(snirf(tmp_path, {"stim1/data": rows, "stim1/dataLabels": labels}))
    assert cues(recording) == EVENTS
    assert "'tap' events differ in BlockType.Left, but" in warnings


def test_an_empty_block_hides_no_later_one(tmp_path):
    changes = {"data1/dataTimeSeries": np.empty((SAMPLES, 0))}
    changes |= {"data2/dataTimeSeries": light(), "data2/time": TIMES}
    assert_standard(read(snirf(tmp_path, changes, measurement_lists(block="data2")))[0])


@pytest.mark.parametrize("unit", ["m", "cm", None])
def test_a_length_unit_that_fits_no_head_is_corrected_with_a_warning(tmp_path, unit):
    recording, warnings = read(snirf(tmp_path, {"metaDataTags/LengthUnit": unit}))
    assert_standard(recording)
    assert "taken to be in mm" in warnings


def test_positions_of_zero_mean_no_geometry_until_the_user_gives_it(tmp_path):
    path = snirf(
        tmp_path, {"probe/sourcePos3D": [[0, 0, 0]], "probe/detectorPos3D": np.zeros((2, 3))}
    )
    assert np.isnan(read(path)[0].montage.separations).all()
    assert read(path, separation=25)[0].montage.separations.tolist() == [0.025, 0.025]


REFUSED = {
    "gated time-domain": measurement_lists(dataType=201),
    "'HRF HbO'": processed(["HRF HbO", "HRF HbR"]),
    "no channel has both": measurement_lists(
        [(1, d, 1) for d in range(1, 5)], dataType=99999, dataTypeLabel="HbO"
    ),
    "two columns hold S1_D1 760 nm": measurement_lists(wavelengthIndex=1),
    "wavelengthIndex 3": measurement_lists(wavelengthIndex=[1, 2, 1, 3]),
    "5 columns, but 4 are described": {"data1/dataTimeSeries": light(columns=5)},
    "40 samples, but 7 times": {"data1/time": TIMES[:7]},
    "/nirs/data1/time is missing": {"data1/time": None},
    "sample 4 is missing": {"data1/time": np.where(TIMES == 0.3, np.nan, TIMES)},
    "do not advance": {"data1/time": np.zeros(SAMPLES)},
    "outside 0.01 to 50000 Hz": {"data1/time": TIMES / 1e6},
    "no samples": {"data1/dataTimeSeries": np.empty((0, 4))},
    "numbered per module": {"probe/useLocalIndex": 1},
    "a link to another file": {"data1/time": h5py.ExternalLink("other.snirf", "/time")},
}


@pytest.mark.parametrize(("cause", "changes"), REFUSED.items(), ids=REFUSED)
def test_an_unusable_file_is_refused_with_its_name_and_the_cause(tmp_path, cause, changes):
    with pytest.raises(NirsBciError, match=rf"run\.snirf: .*{cause}"):
        read(snirf(tmp_path, changes))


@pytest.mark.parametrize(
    ("member", "shape", "cause"),
    [
        ("data1/dataTimeSeries", (10**9, 4), "samples; the limit"),
        ("data1/dataTimeSeries", (10**7, 1000), "values; the limit"),
        ("data1/time", (10**10,), "10000000000 times"),
        ("stim1/data", (10**9, 3), "far too large"),
    ],
)
def test_a_small_file_that_claims_huge_arrays_is_refused_unread(tmp_path, member, shape, cause):
    path = snirf(tmp_path, {member: None})
    with h5py.File(path, "a") as file:
        file.create_dataset(f"nirs/{member}", shape, "f8", chunks=True)
    with pytest.raises(NirsBciError, match=cause):
        read(path)


MEMBERS = [*measurement_lists(COLUMNS[:1]), "data1/time", "data1/dataTimeSeries", "stim1/data"]
MEMBERS += ["stim1/name", "probe/wavelengths", "probe/sourcePos3D", "metaDataTags/nirs_bci"]
ODD_VALUES = [None, "text", -1, 0, 1e300, np.nan, [], [[1, 2], [3, 4]], np.ones((2, 2, 2))]
ODD_VALUES += [h5py.Empty("f8"), '{"version": 1, "gaps": 3}', '{"version": 1, "channels": [1]}']


@given(
    st.dictionaries(st.sampled_from(MEMBERS), st.sampled_from(ODD_VALUES), min_size=1, max_size=2)
)
def test_odd_members_give_a_recording_or_one_line(tmp_path_factory, changes):
    try:
        outcome = str(read(snirf(tmp_path_factory.mktemp("f"), changes))[0].name)
    except NirsBciError as error:
        outcome = str(error)
    assert "run.snirf" in outcome
    assert "\n" not in outcome
