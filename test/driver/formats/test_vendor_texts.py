"""BOXY, COBI and OxySoft, and workbooks."""

import re

import numpy as np
import pytest
from file_samples import TABLE, TEXT_VALUES, cues, read, text_file
from vendor_samples import BOXY, COBI, COBI_MARKERS, LIGHT_VALUES, OXYSOFT, VENDOR_TEXTS

from nirs_bci_core.errors import NirsBciError

BY_SOURCE = BOXY.partition("time\trecord")[0] + "record\texmux\tA-AC\tA-DC\tdigaux\n\n"
BY_SOURCE += "".join(
    f"{n}\t1\t1.5\t{20.5 + n}\t{3 * (n in (1, 2))}\t\n{n}\t2\t1.5\t{10.5 + n}\t\n" for n in range(4)
)


@pytest.mark.parametrize(
    "text",
    [BOXY, BY_SOURCE + "#DATA ENDS\n", BOXY.replace("\n0.1\t", "\nNaN\t")],
    ids=["parsed", "unparsed", "a lost time"],
)
def test_boxy_gives_its_mean_light_wavelengths_distances_and_triggers(tmp_path, text):
    run, told = read(text_file(tmp_path, text))
    assert (run.montage.wavelengths, run.montage.separations.tolist()) == ((750, 830), [0.025])
    assert (run.rate, cues(run), told) == (10, [("3", 0.1, 0.2)], "")
    assert np.array_equal(run.values[:, 0], LIGHT_VALUES)


def test_boxy_without_wavelengths_says_what_it_assumes(tmp_path):
    path = text_file(tmp_path, BOXY.replace("wavelength ind.", "weight"))
    assert "830 and 690 nm" in read(path)[1]
    run, told = read(path, wavelengths=(700, 800))
    assert (run.values[0, 0].tolist(), told) == ([20.5, 10.5], "")


@pytest.mark.parametrize(("name", "markers"), [("a.nir", "a.mrk"), ("a_Dev1.nir", "a_Mark1.mrk")])
def test_cobi_leaves_out_ambient_light_and_the_baselines_mean(tmp_path, name, markers):
    text_file(tmp_path, COBI_MARKERS, markers)
    run, _ = read(text_file(tmp_path, COBI, name))
    assert (run.montage.names, run.montage.wavelengths) == (("CH1", "CH2"), (730, 850))
    assert (run.rate, cues(run)) == (2, [("7", 0.5, 0), ("8", 1.25, 0)])
    assert np.array_equal(run.values[:, 0], LIGHT_VALUES)


@pytest.mark.parametrize(
    "text",
    [OXYSOFT, OXYSOFT.replace("-", "\u2013", 3), re.sub(r"(?m)^(\d)\t", r"\1.0\t", OXYSOFT)],
    ids=["as written", "a dash", "saved by pandas"],
)
def test_oxysoft_is_read_by_its_legend_at_the_exports_rate(tmp_path, text):
    run, told = read(text_file(tmp_path, text))
    assert (run.montage.names, run.unit, run.rate, told) == (("S1_D1", "S2_D1"), "uM", 2, "")
    assert (run.montage.separations.tolist(), cues(run)) == ([0.03, 0.035], [("A1", 0.5, 0)])
    assert run.values == pytest.approx(TEXT_VALUES)


@pytest.mark.parametrize("name", VENDOR_TEXTS)
def test_a_spreadsheet_on_a_german_windows_changes_nothing(tmp_path, name):
    text = VENDOR_TEXTS[name]
    expected, _ = read(text_file(tmp_path, text))
    rows = [line.split("\t" if "\t" in text else ",") for line in text.splitlines()]
    width = max(map(len, rows))
    cells = ([re.sub(r"(?<=\d)\.(?=\d)", ",", c) for c in row] for row in rows)
    saved = "".join(";".join(row + [""] * (width - len(row))) + "\r\n" for row in cells)
    run, _ = read(text_file(tmp_path, saved, encoding="utf-16"))
    assert (run.rate, run.montage, run.events) == (expected.rate, expected.montage, expected.events)
    assert np.array_equal(run.values, expected.values)


@pytest.mark.parametrize("text", [OXYSOFT, TABLE.replace(",", "\t")], ids=["oxysoft", "table"])
@pytest.mark.parametrize("margin", [0, 2])
def test_a_workbook_is_read_from_its_first_sheet_of_samples(tmp_path, text, margin):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes", "none"])
    sheet = book.create_sheet("Export")
    for line in text.splitlines():
        cells = [""] * margin + line.split("\t")
        sheet.append([float(c) if c.strip("-").replace(".", "").isdigit() else c for c in cells])
    book.save(tmp_path / "run.xlsx")
    run, told = read(tmp_path / "run.xlsx")
    assert (cues(run), "'Export' of 2" in told) == (cues(read(text_file(tmp_path, text))[0]), True)
    assert run.values == pytest.approx(TEXT_VALUES)
    with pytest.raises(NirsBciError, match="no sheet 'Data', only Sheet, Export"):
        read(tmp_path / "run.xlsx", part="Data")


@pytest.mark.parametrize(
    ("name", "content", "title"),
    [
        ("a.oxy5", b"\0\1\2\3" * 9, "OxySoft's own format"),
        ("a.mrk", COBI_MARKERS.encode(), "a file of markers"),
        ("a.bag", b"#ROSBAG V2.0\n" + bytes(99), "a ROS 1 bag"),
        ("a.txt", b"# OpenSignals Text File Format\n# EndOfHeader\n0\t0\t512\n", "OpenSignals"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(tmp_path, name, content, title):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(NirsBciError, match=f"{title}.*not supported") as refusal:
        read(tmp_path / name)
    assert "damaged" not in str(refusal.value)
