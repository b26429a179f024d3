import h5py
import numpy as np
import pytest
from file_samples import SAMPLES, cues, homer, homer_variables, light, read
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import savemat

from nirs_bci_core.errors import NirsBciError


def assert_standard(recording, labels=("1", "2")):
    assert recording.montage.names == ("S1_D1", "S1_D2")
    assert recording.montage.separations == pytest.approx([0.03, 0.025])
    assert recording.values.reshape(SAMPLES, 4) == pytest.approx(light())
    assert cues(recording) == [(labels[0], 1, 0), (labels[1], 2, 0.5)]


def test_marks_are_onsets_or_blocks_named_by_their_condition(tmp_path):
    assert_standard(read(homer(tmp_path))[0])
    names = np.array(["left", "right"], object)
    path = homer(tmp_path, CondNames=names, s=sparse.csc_matrix(homer_variables()["s"]))
    assert_standard(read(path)[0], names)


def test_a_missing_length_unit_is_inferred_with_a_warning(tmp_path):
    recording, warnings = read(homer(tmp_path, SpatialUnit=""))
    assert_standard(recording)
    assert "taken to be in cm" in warnings


def test_marks_that_homer_rejected_are_left_out_with_a_warning(tmp_path):
    recording, warnings = read(homer(tmp_path, s=-homer_variables()["s"][:, :1]))
    assert (recording.trials, len(recording.bad_spans)) == ((), 1)
    assert "left out 1 markers" in warnings


def test_matlab_7_3_gives_the_same(tmp_path):
    def put(group, name, value):
        if isinstance(value, dict):
            for key, item in value.items():
                put(group.require_group(name), key, item)
        elif isinstance(value, str):
            group[name] = np.frombuffer(value.encode("utf-16-le"), np.uint16)[:, None]
            group[name].attrs["MATLAB_class"] = np.bytes_("char")
        else:
            group[name] = np.atleast_2d(value).astype(float).T

    path = tmp_path / "run.nirs"
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in (homer_variables() | {"#refs#": {"a": "left", "b": "right"}}).items():
            put(file, name, value)
        references = [[file[f"#refs#/{name}"].ref] for name in "ab"]
        file.create_dataset("CondNames", data=references, dtype=h5py.ref_dtype)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_standard(read(path)[0], ("left", "right"))


def test_another_matlab_file_is_refused_as_such(tmp_path):
    savemat(tmp_path / "other.mat", {"x": 1})
    with pytest.raises(NirsBciError, match="lacks d, t, SD"):
        read(tmp_path / "other.mat")


NAMES = ["d", "t", "s", "SD", "Lambda", "SrcPos", "MeasList", "SpatialUnit", "CondNames"]
ODD_VALUES = ["text", 0, -1, np.nan, [], np.ones((4, 4)), np.ones((2, 2, 2)), {"x": 1}]


@given(st.sampled_from(NAMES), st.sampled_from(ODD_VALUES))
def test_an_odd_variable_gives_the_right_light_or_one_line(tmp_path_factory, name, value):
    try:
        recording, _ = read(homer(tmp_path_factory.mktemp("f"), **{name: value}))
    except NirsBciError as error:
        assert "run.nirs" in str(error)  # noqa: PT017
    else:
        assert recording.values.reshape(SAMPLES, 4) == pytest.approx(light())
