"""What programs mean by their SNIRF files, beyond the specification."""

import numpy as np
import pytest
from file_samples import SAMPLES, cues, light, measurement_lists, read, snirf

from nirs_bci_core.errors import NirsBciError
from nirs_bci_driver.hemoglobin import to_hemoglobin

TIMES = np.arange(SAMPLES) / 10
NO_STIMULI = {"stim1/name": None, "stim1/data": None}


def aux(name, signal, times=TIMES, number=1):
    members = {"name": name, "dataTimeSeries": np.reshape(signal, (-1, 1)), "time": times}
    return {f"aux{number}/{key}": value for key, value in members.items()}


def line(codes, size=SAMPLES):
    return np.array([codes.get(row, 0.0) for row in range(size)])


@pytest.mark.parametrize(
    ("members", "events"),
    [
        (aux("MARKER", line({10: 40, 20: 41})), [("40", 1, 0), ("41", 2, 0)]),
        (aux("Trigger", line({20: 2, 21: 2}, 80), [0, 0.05]), [("2", 1, 0.1)]),
        (aux("TTL in", line({10: 4.9, 11: 5.1}) + light()[:, 0] / 50), [("1", 1, 0.2)]),
        (aux("events", [7, 8], [1.25, 3]), [("7", 1.25, 0), ("8", 3, 0)]),
        (
            aux("stim left", line({10: 1})) | aux("stim right", line({20: 1}), number=2),
            [("stim left", 1, 0), ("stim right", 2, 0)],
        ),
        (aux("accelerometer_x", line({10: 1})) | aux("trigger", light()[:, 0], number=2), []),
    ],
    ids=["codes", "own rate", "volts", "a list", "a line each", "none"],
)
def test_markers_are_read_from_aux_channels(tmp_path, members, events):
    assert cues(read(snirf(tmp_path, NO_STIMULI | members))[0]) == events


def test_stimuli_come_first_and_any_aux_channel_can_be_chosen(tmp_path):
    path = snirf(tmp_path, aux("port", line({5: 9})))
    assert [label for label, *_ in cues(read(path)[0])] == ["tap", "tap"]
    assert cues(read(path, events_column="port")[0]) == [("9", 0.5, 0)]
    with pytest.raises(NirsBciError, match="no column or signal 'pot', only port"):
        read(path, events_column="pot")


@pytest.mark.parametrize(
    ("scale", "tags"),
    [
        (180e-6, {"metaDataTags/AppName": "homer3-DataTree"}),
        (180e-6, {}),
        (1e-6, {"metaDataTags/AppName": "homer3-DataTree"}),
        (1e-6, {}),
    ],
)
def test_a_micromolar_is_one_in_molar_and_in_homer3s_molar_millimetres(tmp_path, scale, tags):
    changes = np.sin(TIMES)[:, None] * [1, -0.3]
    lists = measurement_lists([(1, 1, 1)] * 2, dataType=99999, dataTypeLabel=["HbO", "HbR"])
    run, told = read(snirf(tmp_path, {"data1/dataTimeSeries": scale * changes} | tags, lists))
    assert to_hemoglobin(run).values[:, 0] == pytest.approx(changes)
    assert ("M*mm" in told) == (scale > 1e-6)
