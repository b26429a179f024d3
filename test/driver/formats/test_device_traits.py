"""What devices write beside their samples, in each format that can hold it."""

import numpy as np
import pytest
from file_samples import (
    RAMP,
    SAMPLES,
    TABLE,
    TEXTS,
    cues,
    homer,
    light,
    read,
    snirf,
    text_file,
    write_edf,
)
from vendor_samples import nirx, xdf, xdf_stream

from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.montage import Kind
from nirs_bci_driver.formats import write_recording
from nirs_bci_driver.instrument import Instrument
from nirs_bci_driver.sources.lsl_description import column_map, warn_of_unread_triggers
from nirs_bci_driver.timing import Dejitter

ELECTRODES = ("AF3", "Fp1-F7", "EXG1", "Ch 12", "HEOG", "A1", "Sp1", "X1")
OTHERS = {
    "Emotiv": "COUNTER INTERPOLATED RAW_CQ CQ_AF3 EQ_OVERALL GYROX TIME_STAMP_ms FwBufferSize SYNC",
    "Emotiv over LSL": "Timestamp Counter Interpolate HardwareMarker MOT.Q0 BATTERY_PERCENT",
    "others": "Accelerometer_X ACC21 x_dir Packet_Counter Validation Right_AUX GSR1 ECG HSI_TP9",
    "OpenBCI and more": "Other Reserved Pitch Ax Q0 SpO2 CQAF3 DT Ana1 HeadBandOn Photodiode",
}
PULSES = 5.0 * np.isin(RAMP + 150, [50, 51, 52, 220, 221, 222])


def table(folder, columns):
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    return text_file(folder, "\n".join([",".join(columns), *rows]) + "\n")


def as_edf(folder, signals):
    rows = [(name, "uV", np.round(10 * (values - 5))) for name, values in signals.items()]
    return write_edf(folder / "run.edf", rows)


def as_xdf(folder, signals):
    pytest.importorskip("pyxdf")
    about = [{"label": name, "type": "EEG", "unit": "microvolts"} for name in signals]
    rows = np.transpose([*signals.values()])
    return xdf(folder, xdf_stream("Amp", "EEG", rows, np.arange(300) / 100, 100, about))


def as_fif(folder, signals):
    mne = pytest.importorskip("mne")
    info = mne.create_info([*signals], 100, "eeg")
    raw = mne.io.RawArray([*signals.values()], info, verbose="error")
    raw.save(folder / "run_raw.fif", overwrite=True, verbose="error")
    return folder / "run_raw.fif"


def as_table(folder, signals):
    columns = {f"{name} [uV]": values for name, values in signals.items()}
    return table(folder, {"time [s]": np.arange(300) / 100} | columns)


EEG_FORMATS = [as_edf, as_xdf, as_fif, as_table]


@pytest.mark.parametrize("others", OTHERS.values(), ids=OTHERS)
@pytest.mark.parametrize("save", EEG_FORMATS)
def test_counters_clocks_motion_and_quality_are_no_eeg(tmp_path, save, others):
    run, told = read(
        save(
            tmp_path, dict.fromkeys(others.split(), 0 * RAMP) | dict.fromkeys(ELECTRODES, RAMP / 7)
        )
    )
    assert (run.montage.names, run.events, "as no EEG" in told) == (ELECTRODES, (), True)


@pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")
def test_nor_are_they_in_a_live_stream():
    units = {"Timestamp": "seconds", "Counter": "", "AF3": "microvolts", "X": "g", "Markers": ""}
    entries = (f"<channel><label>{k}</label><unit>{v}</unit></channel>" for k, v in units.items())
    about = f"<desc><channels>{''.join(entries)}</channels></desc>"
    xml = f"<info><channel_count>5</channel_count>{about}</info>"
    reading = column_map(xml, Instrument(kind="eeg")).read(np.array([[1.0, 2, 3, 4, 5]]))
    assert (reading.layout.montage.names, reading.values.item()) == (("AF3",), 3)
    assert reading.raw_counts.tolist() == [2]
    with pytest.warns(NirsBciWarning, match="its Markers may hold markers.*marker_column: 5"):
        warn_of_unread_triggers(xml, Instrument(kind="eeg"))


@pytest.mark.parametrize("save", EEG_FORMATS)
def test_a_trigger_among_the_eeg_gives_markers_and_any_signal_can_be_named(tmp_path, save):
    path = save(tmp_path, {"Cz": RAMP / 7, "TRIGGER": PULSES, "AUX 2": np.roll(PULSES, 10)})
    run, _ = read(path)
    assert (run.montage.names, cues(run)) == (("Cz",), [("5", 0.5, 0.03), ("5", 2.2, 0.03)])
    assert [onset for _, onset, _ in cues(read(path, events_column="aux2")[0])] == [0.6, 2.3]


@pytest.mark.parametrize("rest", [0.0, 5.0], ids=["rests low", "rests high"])
def test_pulses_in_a_nameless_input_are_markers_if_there_are_no_others(tmp_path, rest):
    noise = np.random.default_rng(0).normal(0, 0.02, (SAMPLES, 2))
    aux = noise + np.outer(abs(rest - 5.0 * np.isin(range(SAMPLES), [5, 25])), [0, 1])
    changes = {f"aux{n + 1}/dataTimeSeries": aux[:, n] for n in (0, 1)}
    unmarked = homer(tmp_path, s=np.zeros(SAMPLES), aux=aux)
    for path in (unmarked, snirf(tmp_path, changes | {"stim1/name": None, "stim1/data": None})):
        run, told = read(path)
        assert (cues(run), "pulses in aux2" in told) == ([("1", 0.5, 0), ("1", 2.5, 0)], True)
        with pytest.raises(NirsBciError, match="'aux1' holds neither pulses nor codes"):
            read(path, events_column="aux1")
    late = 1.0 * (np.arange(SAMPLES) > 0)[:, None] + noise  # Its first sample is no pulse.
    assert read(homer(tmp_path, s=np.zeros(SAMPLES), aux=late))[0].events == ()
    assert cues(read(homer(tmp_path, aux=aux))[0]) == [("1", 1, 0), ("2", 2, 0.5)]


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("name", ["aux1", "TTL", "Trigger", "Digital Channel 0 (D11)"])
def test_a_tables_trigger_line_may_be_analogue_and_have_several_heights(tmp_path, name, noise):
    line = np.random.default_rng(0).normal(0, noise, 300)
    line[50:53] += 1
    line[200:203] += 2
    path = table(tmp_path, {"time [s]": np.arange(300) / 10, "Cz [uV]": RAMP, name: line})
    for options in ({}, {"events_column": name}):
        assert cues(read(path, **options)[0]) == [("1", 5, 0.3), ("2", 20, 0.3)]


def test_a_second_marker_column_is_read_or_named_but_a_sensors_bytes_are_no_markers(tmp_path):
    columns = {"time [s]": np.arange(300) / 100, "EEG 1": RAMP, "Marker0": 0 * RAMP}
    assert len(read(table(tmp_path, columns | {"Marker1": PULSES}))[0].events) == 2
    both = columns | {"Marker0": 1 * (RAMP == -140), "Marker1": PULSES * (RAMP > 0)}
    assert "Marker1 has more markers" in read(table(tmp_path, both))[1]
    bytes_ = columns | {"Digital Channel 1": (RAMP % 4 == 0) * (RAMP % 7 + 1)}
    assert read(table(tmp_path, bytes_))[0].events == ()


@pytest.mark.parametrize(
    ("above", "found"),
    [
        ("Onset (s),Duration (s),Name\n1,0.5,A\n\n", [("A", 1, 0.5)]),
        ("# onset,label\n# 1,A\n", [("A", 1, 0)]),
        ("Event,A,1\n", []),
    ],
)
def test_markers_above_the_samples_are_read_or_named(tmp_path, above, found):
    run, told = read(text_file(tmp_path, f"{above}time [s],Cz [uV]\n0,1\n1,1\n2,1\n"))
    assert (cues(run), "seem to list markers" in told) == (found, not found)


def every_format(folder):
    yield from (save(folder, {"Cz": RAMP / 7}) for save in EEG_FORMATS)
    yield from (text_file(folder, text) for text in TEXTS.values())
    yield from (snirf(folder), homer(folder))
    (folder / "nirx").mkdir()
    yield nirx(folder / "nirx", {}, True)
    write_recording(read(text_file(folder, TABLE))[0], folder / "run.mcap")
    yield folder / "run.mcap"


@pytest.mark.parametrize("option", ["events_column", "device", "part", "subject", "instrument"])
def test_a_name_that_fits_nothing_is_refused_by_every_format(tmp_path, option):
    for path in every_format(tmp_path):
        with pytest.raises(NirsBciError, match="nonsense"):
            read(path, **{option: "nonsense"})


def test_no_format_gives_another_quantity_or_passes_over_a_rate_in_silence(tmp_path):
    for path in every_format(tmp_path):
        other = "light" if read(path)[0].kind in (Kind.EEG, Kind.HEMOGLOBIN) else "eeg"
        with pytest.raises(NirsBciError):
            read(path, quantity=other)
        run, told = read(path, rate=77, wavelengths=(701, 801))
        assert (run.rate == 77) != ("--rate is ignored" in told)
        assert (run.montage.wavelengths == (701, 801)) != ("--wavelengths is ignored" in told)


APP_EXPORT = (
    """\
Sample rate,2

Events
No.,Timestamp,Seconds,Label,Description
1,2024-01-02T10:00:00.5,10.5,'A','sums'
2,2024-01-02T10:00:01.6,11.6,'B','song'

,,Sensor 'Left' (1),,,,Sensor 'Right' (2),,,
Sample,Seconds"""
    + ",Rx1-Tx1 (760 nm),Rx1-Tx1 (850 nm),ΔO2Hb Long,ΔHHb Long" * 2
    + "".join(f"\n{n + 1},{10 + n / 2}" + ",1,2,3,4" * 2 for n in range(3))
)


def test_an_apps_export_has_events_above_its_samples_and_densities_to_base_10(tmp_path):
    path = text_file(tmp_path, APP_EXPORT)
    run, _ = read(path)
    assert (run.montage.names, run.unit) == (("Sensor Left Long", "Sensor Right Long"), "uM")
    assert cues(run) == [("A", 0.5, 0), ("B", 1.6, 0)]
    assert [e.label for e in read(path, events_column="description")[0].events] == ["sums", "song"]
    assert np.exp(read(path, quantity="optical_density")[0].values[0, 0]) == pytest.approx(
        [10, 100]
    )
    with pytest.raises(NirsBciError, match="but no light"):
        read(path, quantity="light")


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Abs {}nm", np.log(10)),
        ("CH1 {} Optical Density", 1),
        ("CH1 {}nm [OD]", 1),
        ("deltaOD_{}", 1),
        ("CH1 {} O.D.", 1),
        ("Attenuation {}nm", np.log(10)),
        ("Tx1-Rx1 ({} nm)", np.log(10)),
    ],
)
def test_optical_density_is_never_light(tmp_path, heading, factor):
    columns = {heading.format(nm): [1, 1] for nm in (760, 850)}
    run, _ = read(table(tmp_path, {"time": [0, 1]} | columns))
    assert (run.kind, run.values[0, 0, 0]) == (Kind.OPTICAL_DENSITY, pytest.approx(factor))


def test_artinis_lights_pair_up_and_volts_are_never_density(tmp_path):
    lights = {"Rx1 - L3 [760nm]": [1, 1], "Rx1 - L4 [850nm]": [1, 1]}
    run, _ = read(table(tmp_path, {"time": [0, 1]} | lights))
    assert (run.montage.names, run.montage.wavelengths) == (("S2_D1",), (760, 850))
    volts = table(tmp_path, {"time": [0, 1], "CH1 760 [V]": [1, 1], "CH1 850 [V]": [1, 1]})
    with pytest.raises(NirsBciError, match="but no optical_density"):
        read(volts, quantity="optical_density")
    with pytest.raises(NirsBciError, match="--unit uM fits nothing"):
        read(volts, unit="uM")


def test_light_that_is_often_negative_gets_a_warning(tmp_path):
    path = homer(tmp_path, d=light() - light().mean(axis=0))
    assert "pass --unit OD" in read(path)[1]
    assert read(path, unit="OD")[0].kind is Kind.OPTICAL_DENSITY


@pytest.mark.parametrize("blank", [",,,,", ""], ids=["empty cells", "short rows"])
def test_columns_may_start_late_and_no_event_in_a_row_of_its_own_is_lost(tmp_path, blank):
    def event(second, text):
        return f"10:00:{second:02},,,,,,{text}"

    lines = ["TimeStamp,RAW_TP9,Optics1,Optics2,Optics3,Optics4,Elements"]
    lines += [event(0, "/muse/event/connected")] * 2
    lines += [f"10:00:0{n},800{blank if n < 3 else ',1,2,3,4'}" for n in range(6)]
    lines += [event(6, "a"), event(6, "b"), "10:00:06,800,1,2,3,4", event(7, "c")]
    run, _ = read(text_file(tmp_path, "\n".join(lines)), quantity="light")
    assert run.usable[:, 0].tolist() == [False] * 3 + [True] * 4
    assert cues(run) == [("a", 6, 0), ("b", 6, 0), ("c", 7, 0)]


@pytest.mark.parametrize(
    ("place", "field"),
    [
        (0, b"20160817"),
        (0, b"0\0\0\0\0\0\0\0"),
        (236, b"0       "),
        (236, bytes(8)),
        (236, b"3.0     "),
        (244, b"1,000   "),
        (8, b"\x81\x8d"),
    ],
)
def test_an_oddity_of_an_edf_header_does_no_harm(tmp_path, place, field):
    path = write_edf(
        tmp_path / "run.edf", [("Cz", "µV", RAMP), ("Cz", "uv", RAMP), ("", "uV", RAMP)]
    )
    data = path.read_bytes()
    path.write_bytes(data[:place] + field + data[place + len(field) :])
    run, told = read(path)
    assert (run.montage.names, run.rate, len(run), told) == (("Cz", "Cz-2", "CH3"), 100, 300, "")


def test_an_edf_header_may_be_padded_and_spoil_the_sign_for_micro(tmp_path):
    path = write_edf(tmp_path / "run.edf", [("Cz", "\x83\xcaV", RAMP), ("Pz", "?V", RAMP)])
    data = path.read_bytes()
    path.write_bytes(data[:184] + b"1024    " + data[192:768] + bytes(256) + data[768:])
    run, _ = read(path)
    assert (run.unit, run.values[:, 1, 0]) == ("uV", pytest.approx(5 + RAMP / 10))


@pytest.mark.parametrize("counter", ["Counter", "Sample Count", "nSeq"])
def test_without_times_a_counter_still_shows_a_loss(tmp_path, counter):
    numbers = np.delete(np.arange(100), range(40, 45))
    run, _ = read(
        table(tmp_path, {"EEG 1": numbers, "Cz": numbers, counter: numbers % 32}), rate=250
    )
    assert (run.montage.names, run.times * 250) == (("EEG 1", "Cz"), pytest.approx(numbers))


def test_a_time_may_be_split_into_seconds_and_milliseconds(tmp_path):
    rows = np.arange(300)
    columns = {"AF3": rows, "TIME_STAMP_s": rows // 125, "TIME_STAMP_ms": rows % 125 * 8}
    assert read(table(tmp_path, columns))[0].times == pytest.approx(rows / 125)


def test_a_unicorns_nameless_stream_has_eight_electrodes(tmp_path):
    pytest.importorskip("pyxdf")
    rows = np.c_[light(columns=15), np.arange(SAMPLES), np.ones(SAMPLES)]
    run, _ = read(xdf(tmp_path, xdf_stream("UN-2019.05.51", "Data", rows)))
    assert (run.kind, run.values[0, :, 0].tolist()) == (Kind.EEG, [*range(1, 9)])


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("late_at", [256, 700])
def test_a_counter_overrules_a_late_stamp_and_shows_a_loss(tmp_path, step, late_at):
    numbers = np.delete(np.arange(1000), [810, 811])
    stamps = numbers / 250 + 0.035 * (numbers >= late_at) + 10.0 * (numbers >= 900)
    counts = 1.0 * (step * numbers % 256)
    run, _ = read(table(tmp_path, {"Sample Index": counts, "time [s]": stamps, "Cz": numbers}))
    assert [each.start for each in run.segments()] == [0, 810, 898]
    assert run.sample_numbers[:898].tolist() == numbers[:898].tolist()
    live = Dejitter()
    pieces = (live.push(stamps[n : n + 3], counts[n : n + 3]) for n in range(0, 998, 3))
    assert np.concatenate([*pieces]).tolist() == run.sample_numbers.tolist()


@pytest.mark.parametrize("size", [2, 12])
def test_a_counter_of_packets_overrules_a_late_stamp_but_hides_no_loss(size):
    numbers = np.delete(np.arange(1000), range(840, 864))
    stamps = numbers / 200 + 0.05 * (numbers >= 600)
    assert Dejitter().push(stamps, 1.0 * (numbers // size)).tolist() == numbers.tolist()


def test_a_column_that_only_numbers_the_rows_hides_no_pause(tmp_path):
    stamps = np.arange(200) / 10 + 2.0 * (np.arange(200) >= 150)
    run, _ = read(table(tmp_path, {"sample": range(200), "time [s]": stamps, "Cz": stamps}))
    assert run.segments() == [slice(0, 150), slice(150, 200)]


def test_streams_of_one_name_are_told_apart_by_host_or_number(tmp_path):
    pytest.importorskip("pyxdf")
    hosts = ("pc-1", "pc-2", "pc-2")
    amps = [xdf_stream("Amp", "EEG", light() + n, host=host) for n, host in enumerate(hosts)]
    sent = [
        xdf_stream("Cues", "Markers", [h], [101 + n], 0, host=h) for n, h in enumerate(hosts[:2])
    ]
    path = xdf(tmp_path, *amps, *sent)
    for ambiguous in (None, "Amp", "pc-2"):
        with pytest.raises(NirsBciError, match="from Amp@pc-1#1, Amp@pc-2#2, Amp@pc-2#3"):
            read(path, device=ambiguous)
    for device, number in {"pc-1": 0, "amp@pc-1": 0, "Amp@pc-2#2": 1, "#3": 2}.items():
        run, _ = read(path, device=device, events_column="Cues@pc-2")
        assert (run.values[0, 0, 0], cues(run)) == (1 + number, [("pc-2", 2, 0)])
