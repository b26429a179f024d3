import re

import numpy as np
import pytest
from file_samples import NIRO200, SHIMADZU, TABLE, TEXT_VALUES, TEXTS, cues, read, text_file
from hypothesis import given
from hypothesis import strategies as st

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind
from nirs_bci_driver.formats import ReadOptions
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.sources.growing_file import ExportDecoder

pytestmark = pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")

EXPECTED = {
    "shimadzu": (("S2_D1", "S3_D1"), "mM*cm", 1 / 0.13, [("2", 0.13, 0)]),
    "oeg16": (("CH1", "CH2"), "mM*mm", 1 / 0.65, [("2", 0.65, 0)]),
    "niro200": (("CH1", "CH2"), "unknown", 2, []),
    "hitachi": (("S1_D1", "S2_D1"), "a.u.", 10, [("2", 0.1, 0)]),
    "table": (("S1_D1", "S1_D2"), "uM", 4, [("右手", 0.25, 0.5)]),
}


def european(text):
    delimiter = "\t" if "\t" in text else ","
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(delimiter, ";"))


def quoted(text):
    delimiter = "\t" if "\t" in text else ","
    rows = (line.split(delimiter) for line in text.splitlines())
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


SAVED = {
    "clean": str.encode,
    "semicolons and decimal commas": lambda text: european(text).encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "a title": lambda text: f"Study 3, HbO and HbR\nday 2,2024\n\n{text}".encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "comments": lambda text: text.replace("\n", "\n# checked\n", 1).encode(),
    "a row of totals": lambda text: f"{text}Total{text.splitlines()[-1].lstrip('0.49 ')}".encode(),
    "quotes": lambda text: quoted(text).encode(),
    "no last line ending": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
@pytest.mark.parametrize("name", TEXTS)
def test_a_text_file_gives_the_same_however_it_was_saved(tmp_path, name, save):
    path = tmp_path / "export"
    path.write_bytes(save(TEXTS[name]))
    recording, _ = read(path)
    names, unit, rate, events = EXPECTED[name]
    assert recording.metadata["format"] == name
    assert (recording.montage.names, recording.unit, cues(recording)) == (names, unit, events)
    assert recording.rate == pytest.approx(rate)
    assert recording.values == pytest.approx(TEXT_VALUES)


@given(st.sampled_from(list(TEXTS)), st.sampled_from(list(SAVED)), st.integers(1, 50))
def test_a_file_that_grows_in_any_pieces_gives_the_same_rows(tmp_path_factory, name, saved, size):
    data = SAVED["clean" if saved == "no last line ending" else saved](TEXTS[name])
    decoder = ExportDecoder(tmp_path_factory.getbasetemp() / "growing", ReadOptions())
    pieces = (data[start : start + size] for start in range(0, len(data), size))
    parts = list(filter(None, map(decoder.push, pieces)))
    assert np.concatenate([part.values for part in parts]) == pytest.approx(TEXT_VALUES)
    assert parts[-1].layout.montage.names == EXPECTED[name][0]
    firsts = np.cumsum([0, *(len(part.values) for part in parts)])
    marks = [
        (n + row, text) for n, p in zip(firsts, parts, strict=False) for row, text, _ in p.markers
    ]
    assert [m for m in marks if m[1] != "rest"] == [(1, label) for label, _, _ in EXPECTED[name][3]]


def test_half_a_line_waits_for_its_end(tmp_path):
    decoder = ExportDecoder(tmp_path / "growing", ReadOptions())
    assert decoder.push(b"time,CH1 HbO,CH1 HbR\n0,1,2") is None
    assert decoder.push(b"5\n").values.tolist() == [[[1, 25]]]


@pytest.mark.parametrize(
    ("name", "warning"),
    [("shimadzu", r"mM*cm is assumed"), ("oeg16", "1.538 Hz is assumed"), ("niro200", "no unit")],
)
def test_what_a_file_does_not_say_is_assumed_aloud_or_given(tmp_path, name, warning):
    path = text_file(tmp_path, TEXTS[name])
    assert warning in read(path)[1]
    recording, warnings = read(path, unit="mM", rate=12.2 if name == "oeg16" else None)
    assert (recording.unit, warnings) == ("uM", "")
    assert recording.values == pytest.approx(1000 * TEXT_VALUES)


def test_shimadzu_absorbance_becomes_natural_optical_density(tmp_path):
    text = SHIMADZU.replace(" oxyHb", "Abs780nm").replace("deoxyHb", "Abs805nm")
    recording, _ = read(text_file(tmp_path, text.replace("totalHb", "Abs830nm")))
    assert recording.montage.wavelengths == (780, 805, 830)
    assert np.exp(recording.values[:, :, :2]) == pytest.approx(10**TEXT_VALUES)


def test_a_shimadzu_file_with_fewer_rows_than_it_claims_says_so(tmp_path):
    recording, warnings = read(text_file(tmp_path, SHIMADZU[: SHIMADZU.index(" 0.390")]))
    assert len(recording) == 3
    assert "3 of its 4 samples" in warnings


def test_a_niro_row_with_a_status_code_is_unusable(tmp_path):
    recording, _ = read(text_file(tmp_path, NIRO200))
    assert recording.usable.tolist() == [[True] * 2, [True] * 2, [False] * 2, [True] * 2]


def test_a_niro_file_without_headings_is_read_by_position(tmp_path):
    recording, _ = read(text_file(tmp_path, NIRO200.partition("\n")[2], "RUN.NI2"))
    assert (recording.rate, recording.values) == (2, pytest.approx(TEXT_VALUES))


@pytest.mark.parametrize(
    ("headings", "kind", "name", "unit"),
    [
        ("ch1_hbo,ch1_hbr", Kind.HEMOGLOBIN, "CH1", "unknown"),
        ("HbO2,HbR2", Kind.HEMOGLOBIN, "CH2", "unknown"),
        ("CH1 HbO2 [uM],CH1 HbR [uM]", Kind.HEMOGLOBIN, "CH1", "uM"),
        ("S1_D3 (HbO2),S1_D3 (HHb)", Kind.HEMOGLOBIN, "S1_D3", "unknown"),
        ("HbO2_1,HHb_1", Kind.HEMOGLOBIN, "CH1", "unknown"),
        ("oxy-Hb 3 (µM),deoxy-Hb 3 (µM)", Kind.HEMOGLOBIN, "CH3", "uM"),
        ("s2-d10 hbo_uM,s2-d10 hbr_uM", Kind.HEMOGLOBIN, "S2_D10", "uM"),
        ("CH1 HbO/uM,CH1 HbR in umol/L", Kind.HEMOGLOBIN, "CH1", "uM"),
        ("HbOCh4,HbRCh4", Kind.HEMOGLOBIN, "CH4", "unknown"),
        ('"HbO,2,3","HbR,2,3"', Kind.HEMOGLOBIN, "S2_D3", "unknown"),
        ("Rx1-Tx1 O2Hb,Rx1-Tx1 HHb", Kind.HEMOGLOBIN, "Rx1-Tx1", "unknown"),
        ("F7 (HbO),F7 (HbR)", Kind.HEMOGLOBIN, "F7", "unknown"),
        ("S1_D1 760,S1_D1 850", Kind.LIGHT, "S1_D1", "a.u."),
        ("S1_D1_760,S1_D1_850", Kind.LIGHT, "S1_D1", "a.u."),
        ("CH800 760nm [V],CH800 850nm [V]", Kind.LIGHT, "CH800", "V"),
        ("ch1 OD 760nm,ch1 OD 850nm", Kind.OPTICAL_DENSITY, "CH1", "OD"),
        ("FP1 [uV],cz [uV]", Kind.EEG, "Fp1", "uV"),
    ],
)
def test_headings_name_the_channel_the_quantity_and_the_unit(tmp_path, headings, kind, name, unit):
    recording, _ = read(text_file(tmp_path, f"time,{headings}\n0,1,2\n0.1,3,4\n"))
    assert (recording.kind, recording.montage.names[0], recording.unit) == (kind, name, unit)
    assert recording.values.ravel().tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("Time (ms)", ("0", "250", "500")),
        ("time_us", ("1000000", "1250000", "1500000")),
        ("Time", ("23:59:59.75", "00:00:00.00", "00:00:00.25")),
        ("Time/ms", ("0", "250", "500")),
        ("time_msec", ("0", "250", "500")),
        ("Time in seconds", ("0", "0.25", "0.5")),
        ("Time", ("12:59:59.75 PM", "1:00:00.00 PM", "1:00:00.25 PM")),
        ("Time", ("1/2/24 11:59:59.75 PM", "1/3/24 12:00:00.00 AM", "1/3/24 12:00:00.25 AM")),
        ("Time", ("01.02.2024 23:59:59.75", "02.02.2024 00:00:00.0", "02.02.2024 00:00:00.25")),
        ("Time", ("59:59.75", "00:00.00", "00:00.25")),
        ("timestamp", tuple(f"2024-05-27T09:09:17.{ms}+02:00" for ms in (250, 500, 750))),
    ],
)
def test_times_are_read_in_their_unit_or_as_a_clock(tmp_path, heading, times):
    text = f"{heading},Cz [uV]\n" + "".join(f"{time},1\n" for time in times)
    recording, warnings = read(text_file(tmp_path, text))
    assert (recording.rate, warnings) == (4, "")


def test_dates_that_a_spreadsheet_cut_to_minutes_need_a_rate(tmp_path):
    rows = "".join(f"2024/5/27 9:{10 + second // 60},1\n" for second in range(600))
    path = text_file(tmp_path, f"time,Cz [uV]\n{rows}")
    with pytest.raises(NirsBciError, match="give --rate"):
        read(path)
    assert read(path, rate=1)[0].duration == 600


def test_a_row_of_units_below_the_headings_is_used(tmp_path):
    recording, warnings = read(text_file(tmp_path, "time;HbO;HbR\nms;mM;mM\n0;1;2\n100;3;4\n"))
    assert (recording.rate, recording.values[0, 0].tolist(), warnings) == (10, [1000, 2000], "")


def test_a_table_without_times_needs_a_rate(tmp_path):
    path = text_file(tmp_path, "sample,left,right\n1,1,2\n2,3,4\n")
    with pytest.raises(NirsBciError, match="give --rate"):
        read(path, quantity="eeg")
    recording, _ = read(path, quantity="eeg", rate=250, unit="mV")
    assert (recording.montage.names, recording.values[0, 1, 0]) == (("left", "right"), 2000)


@pytest.mark.parametrize(
    ("labels", "events"),
    [
        ("rest,a,a,b,b,Rest", [("a", 1, 2), ("b", 3, 2)]),
        ("0,1.0,0,0,2,2", [("1", 1, 0), ("2", 4, 2)]),
        ("0.00e+00,2.00e+00,2.00e+00,-0.0,1.20e+01,0e+00", [("2", 1, 2), ("12", 4, 0)]),
        ("0000,00E1,0E02,0000,-1.0,0", [("00E1", 1, 0), ("0E02", 2, 0), ("-1", 4, 0)]),
        ("FALSE,TRUE,TRUE,FALSE,False,FALSE", [("TRUE", 1, 2)]),
        (",a,b,b,n/a,", [("a", 1, 0), ("b", 2, 2)]),
        ("rest,rest,rest,rest,rest,rest", [("rest", 0, 6)]),
    ],
)
def test_a_label_lasts_as_long_as_its_rows_and_a_lone_one_marks_an_onset(tmp_path, labels, events):
    rows = "".join(f"{time},1,{label}\n" for time, label in enumerate(labels.split(",")))
    assert cues(read(text_file(tmp_path, f"time,Cz,label\n{rows}"))[0]) == events


@pytest.mark.parametrize(
    ("written", "encoding", "label"),
    [("A右", "cp932", "A右"), ("ｱﾝｻﾞﾝ", "cp932", "アンザン"), ("l’Été–Öl", "cp1252", "l’Été–Öl")],
)
def test_an_encoding_other_than_unicode_or_windows_1252_is_given(
    tmp_path, written, encoding, label
):
    path = text_file(tmp_path, f"time [s],Cz [uV],event\n0,1,{written}\n1,1,\n", encoding=encoding)
    run, told = read(path, encoding=encoding)
    assert (cues(run), told) == ([(label, 0, 0)], "")
    run, told = read(path)
    assert (run.events[0].label == label) == (encoding == "cp1252")
    assert ("Windows-1252 is assumed; --encoding" in told) == (encoding != "cp1252")


@pytest.mark.parametrize("name", ["shimadzu", "oeg16", "niro200", "hitachi"])
def test_a_japanese_vendors_format_may_be_in_shift_jis(tmp_path, name):
    run, told = read(text_file(tmp_path, f"測定、一回目\n{TEXTS[name]}", encoding="cp932"))
    assert (run.values, "--encoding" in told) == (pytest.approx(TEXT_VALUES), False)


def test_labels_that_look_alike_are_pointed_out(tmp_path):
    _, warnings = read(text_file(tmp_path, "time,Cz,label\n0,1,left\n1,1,Left\n2,1,ｒｅｓｔ\n"))
    assert "'Left' and 'left' look alike" in warnings


def test_a_hitachi_sample_that_is_missing_is_a_gap(tmp_path):
    top = TEXTS["hitachi"].partition("\n1,")[0]
    rows = "".join(f"\n{count},1,1,1,1,0" for count in range(1, 40) if count != 30)
    assert read(text_file(tmp_path, top + rows))[0].segments() == [slice(0, 29), slice(29, 38)]


def test_a_duration_column_gives_the_length_once(tmp_path):
    text = "time,Cz,event,duration\n0,1,0,0\n1,1,a,2.5\n2,1,a,2.5\n3,1,,\n4,1,a,1\n"
    assert cues(read(text_file(tmp_path, text))[0]) == [("a", 1, 2.5), ("a", 4, 1)]


def test_labels_are_spelled_alike_with_and_without_a_duration_column(tmp_path):
    text = "time,Cz,event,duration\n0,1,2.0,1\n1,1,,\n2,1,Rest,2\n3,1,,\n"
    assert cues(read(text_file(tmp_path, text))[0]) == [("2", 0, 1), ("rest", 2, 2)]


def test_missing_values_are_unusable_and_grouped_digits_are_read(tmp_path):
    text = "time;C3;C4\n0,0;1.234,5;\n0,5;1.234;NaN\n1,0;−1 234,5;7\n"
    recording, _ = read(text_file(tmp_path, text))
    assert recording.values[:, 0, 0].tolist() == [1234.5, 1234, -1234.5]
    assert recording.usable[:, 1].tolist() == [False, False, True]


def test_unknown_columns_and_a_footer_are_left_out_by_name(tmp_path):
    recording, warnings = read(text_file(tmp_path, "time,Cz,pulse\n0,1,60\n1,2,61\nMean,1.5,60\n"))
    assert len(recording) == 2
    assert "left out the columns pulse" in warnings
    assert "line 4 on: Mean" in warnings


REFUSED = {
    "line 5 is cut short": TABLE[:-18],
    r"line 3, column 'S1_D1 HbR \[uM\]': 'oops' is not a number": TABLE.replace("-0.0060", "oops"),
    "line 3 has 7 cells, but there are 6": TABLE.replace("0.25", "0,25"),
    "line 3 is not a row of numbers": TABLE.replace("0.25", "pause"),
    "line 3 is not a row of numbers: #DIV": TABLE.replace("0.25", "#DIV/0!"),
    "line 3 has the time ''": TABLE.replace("0.25", ""),
    "line 3 opens a quote": TABLE.replace("右手", '"右手', 1),
    "line 2: the comma in '1,234' may mark": "time;Cz\n0;1,234\n1;2,345\n",
    "line 3: the comma in '1,234' may mark": "time;Cz\n0.5;1,234\n1.0;0,987\n",
    "line 3: the point in '1.234' may mark": "time;Cz\n0,5;0.987\n1,0;1.234\n",
    "unknown unit 'ticks'": TABLE.replace("[s]", "[ticks]"),
    "differ in unit": TABLE.replace("uM", "mM*mm", 1),
    "two columns hold S1_D1 HbO": TABLE.replace("S1_D2", "S1_D1"),
    "no row of numbers stands below headings": "name,age\nAda,36\n",
}


@pytest.mark.parametrize(("cause", "text"), REFUSED.items(), ids=REFUSED)
def test_a_damaged_or_ambiguous_table_is_refused_with_the_cause(tmp_path, cause, text):
    with pytest.raises(NirsBciError, match=rf"export\.txt: .*{cause}"):
        read(text_file(tmp_path, text))


def table_of(channels):
    headings = "".join(f",CH{n} HbO [uM],CH{n} HbR [uM]" for n in range(channels))
    return f"time [s]{headings}\n" + "".join(f"{t}{',1,2' * channels}\n" for t in range(2))


def test_2000_channels_are_read_and_more_than_the_limit_are_refused(tmp_path, monkeypatch):
    path = text_file(tmp_path, table_of(2000))
    assert read(path)[0].values.shape == (2, 2000, 2)
    monkeypatch.setattr(limits, "MOST_CHANNELS", 10)
    with pytest.raises(NirsBciError, match="11 channels; the limit is 10"):
        read(text_file(tmp_path, table_of(11)))


EVENTS_TSV = "onset\tduration\ttrial_type\n0.25\t0.5\tleft\n0.5\tn/a\tright\n"


@pytest.mark.parametrize("saved", [name for name in SAVED if name != "a row of totals"])
def test_bids_events_beside_a_file_are_used_however_they_were_saved(tmp_path, saved):
    (tmp_path / "sub-1_events.tsv").write_bytes(SAVED[saved](EVENTS_TSV))
    recording, warnings = read(text_file(tmp_path, TABLE, "sub-1_nirs.csv"))
    events = [(label.lower(), *rest) for label, *rest in cues(recording)]
    assert events == [("left", 0.25, 0.5), ("right", 0.5, 0)]
    assert "replace its own" in warnings


def test_an_events_file_spells_labels_as_a_table_does_and_may_break_a_line_in_quotes(tmp_path):
    text = 'onset\ttrial_type\tnote\n0\tleft\xa0hand\t"coughed,\ntwice"\n0.5\t2.0\n0.75\t0\n'
    recording, _ = read(text_file(tmp_path, TABLE), events=str(text_file(tmp_path, text, "e.tsv")))
    assert cues(recording) == [("left hand", 0, 0), ("2", 0.5, 0), ("0", 0.75, 0)]


def test_a_bad_events_file_is_named_with_its_line(tmp_path):
    events = text_file(tmp_path, EVENTS_TSV.replace("0.25", "soon"), "cues.tsv")
    with pytest.raises(NirsBciError, match=r"cues\.tsv: line 2: the onset 'soon'"):
        read(text_file(tmp_path, TABLE), events=str(events))
