"""Tables as the recorders of consumer headsets write them."""

import numpy as np
import pytest
from file_samples import cues, read, text_file
from vendor_samples import LIGHT_VALUES, MENDI, MIND_MONITOR

from nirs_bci_core.montage import Kind


def table(folder, headings, row, count=4, above=""):
    lines = (",".join(map(str, row(n))) for n in range(count))
    return text_file(folder, "\n".join([above + headings, *lines]) + "\n")


def test_red_and_infrared_get_assumed_or_given_wavelengths(tmp_path):
    path = text_file(tmp_path, MENDI)
    run, told = read(path)
    assert (run.montage.names, "red is taken for 660 nm" in told) == (("left",), True)
    assert np.array_equal(run.values[:, 0], LIGHT_VALUES)
    run, told = read(path, wavelengths=(805, 665))
    assert (run.montage.wavelengths, "taken for" in told) == ((665, 805), False)
    assert np.array_equal(run.values[:, 0], LIGHT_VALUES)


@pytest.mark.parametrize(
    ("headings", "start", "step"),
    [
        ("us,Red,IR,Ratio", 0, 500_000),
        ("timestamp,Red (raw),Infrared (raw),Ratio", 1716800957000, 500),
        ("timestamp,red1,ir1,x", 1716800957.0, 0.5),
        ("time,OPTICS_LI_NIR,OPTICS_LI_IR,OPTICS_LI_AMB", 0, 0.5),
    ],
)
def test_their_names_of_light_and_their_clocks_are_understood(tmp_path, headings, start, step):
    run, _ = read(table(tmp_path, headings, lambda n: [start + n * step, *LIGHT_VALUES[n], 7]))
    assert run.rate == pytest.approx(2)
    assert np.array_equal(run.values, LIGHT_VALUES[:, None])


def test_mind_monitor_has_events_in_rows_of_their_own_and_both_light_and_eeg(tmp_path):
    path = text_file(tmp_path, MIND_MONITOR)
    run, _ = read(path)
    assert (run.montage.names, run.rate, cues(run)) == (("LI", "RI"), 2, [("/Marker/1", 0.5, 0)])
    assert np.array_equal(run.values[:, 0], LIGHT_VALUES)
    eeg, _ = read(path, quantity="eeg")
    assert (eeg.montage.names, eeg.unit) == (("TP9", "AF7"), "uV")
    older, told = read(text_file(tmp_path, MIND_MONITOR.replace("Optics", "Other")))
    assert (older.kind, "taken for" in told) == (Kind.EEG, False)  # Its PPG is no fNIRS.


@pytest.mark.parametrize(
    ("above", "headings", "names"),
    [
        ("", "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0", ("TP9", "AF7", "AF8", "TP10")),
        (
            "title:run, start timestamp:1716800957.0, samples:600\n",
            "Timestamp,EEG.AF3,EEG.F7,EEG.Counter,CQ.AF3,POW.AF3.Theta,MarkerValueInt",
            ("AF3", "F7"),
        ),
        (
            "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n",
            "Timestamp, EXG Channel 0, EXG Channel 1, Accel Channel 0, Other, Other,Marker Channel",
            ("CH1", "CH2"),
        ),
    ],
    ids=["muse-lsl", "Emotiv", "OpenBCI"],
)
def test_eeg_headsets_give_their_electrodes_in_microvolts(tmp_path, above, headings, names):
    def row(n):
        return [1716800957 + n / 250, n + 0.5, 1, 2, 3, 4, 3.0 * (n == 50)]

    run, _ = read(table(tmp_path, headings, row, 100, above))
    assert (run.montage.names, run.unit, cues(run)) == (names, "uV", [("3", 0.2, 0)])
    assert run.values[:, 0, 0].tolist() == [n + 0.5 for n in range(100)]
