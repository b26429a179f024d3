import numpy as np
import pytest
from file_samples import SAMPLES, cues, light, read
from scipy.io import savemat
from vendor_samples import AURORA_HEADER, PROBE, nirx

from nirs_bci_core.errors import NirsBciError

TRIGGER = "2024-05-27T09:09:18.000000;{};{}\n".format


@pytest.mark.parametrize("layout", ["NIRStar 14", "Aurora 2021", "Aurora 2025"])
def test_every_version_gives_the_same_recording(tmp_path, layout):
    nirx(tmp_path, is_aurora="Aurora" in layout)
    if layout == "Aurora 2021":
        (tmp_path / "run_probeInfo.json").unlink()
        centimetres = {k: np.divide(v, 10 if "coords" in k else 1) for k, v in PROBE.items()}
        savemat(tmp_path / "run_probeInfo.mat", {"probeInfo": {"probes": centimetres}})
    for path in (tmp_path, tmp_path / "run.wl2"):
        run, told = read(path)
        assert (run.montage.names, run.rate, told) == (("S1_D1", "S1_D3"), 10, "")
        assert run.montage.separations == pytest.approx([0.03, 0.008])
        assert np.array_equal(run.values.reshape(SAMPLES, 4), light())
        assert (run.metadata["date"], run.metadata["time"]) == ("2024-05-27", "09:09:17")


@pytest.mark.parametrize(
    ("files", "options", "events"),
    [
        ({}, {}, []),
        ({"_lsl.tri": ""}, {}, []),
        ({"_lsl.tri": TRIGGER(10, 3)}, {}, [("3", 1, 0)]),
        ({".tri": "2024-05-27T09:09:18;10;0;0;3;0\n"}, {}, [("3", 1, 0)]),
        ({".evt": "10\t1\t1\t0\t0\n20\t0\t0\t1\t0\n"}, {}, [("3", 1, 0), ("4", 2, 0)]),
        ({".tri": TRIGGER(10, 3), "_lsl.tri": TRIGGER(20, 4)}, {}, [("3", 1, 0), ("4", 2, 0)]),
        ({".evt": '"10.0",1,1\r\n,,\r\n'}, {}, [("3", 1, 0)]),
        ({".tri": "", ".evt": "10\t1\t1\n"}, {}, [("3", 1, 0)]),
        ({".tri": TRIGGER(10, 3), "_b.tri": TRIGGER(20, 4)}, {"part": "run_b.tri"}, [("4", 2, 0)]),
    ],
)
def test_any_set_of_trigger_files_is_read(tmp_path, files, options, events):
    run, told = read(nirx(tmp_path, files), **options)
    assert (cues(run), told) == (events, "")


def test_a_second_trigger_file_is_named_and_the_header_stands_in_for_none(tmp_path):
    files = {"_lsl.tri": TRIGGER(10, 3), "_fixed_lsl.tri": TRIGGER(20, 4)}
    run, told = read(nirx(tmp_path / "a", files))
    assert (cues(run), "run_fixed_lsl.tri" in told) == ([("3", 1, 0)], True)
    assert cues(read(nirx(tmp_path / "b", is_aurora=False))[0]) == [("3", 1, 0)]


def test_each_run_of_a_folder_has_its_own_triggers(tmp_path):
    nirx(tmp_path, {".tri": TRIGGER(10, 3)}, stem="run_1")
    nirx(tmp_path, {".tri": TRIGGER(20, 4)}, stem="run_10")
    nirx(tmp_path, stem="run_2")
    events = [cues(read(tmp_path / f"run_{number}.wl1")[0]) for number in (1, 10, 2)]
    assert events == [[("3", 1, 0)], [("4", 2, 0)], []]
    with pytest.raises(NirsBciError, match=r"name the \.wl1 file of one"):
        read(tmp_path)


def test_without_a_probe_the_distances_are_unknown(tmp_path):
    run, told = read(nirx(tmp_path, {"_probeInfo.json": None}))
    assert (len(run.montage), "give --separation" in told) == (2, True)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"_config.hdr": AURORA_HEADER.partition("[DataS")[0]}, "version.*is not supported"),
        ({"_config.hdr": None}, r"needs one \.hdr file"),
        ({".evt": "\t1\t1\n"}, r"line 1 of run\.evt"),
        ({".wl2": "1 2\n"}, "cut short"),
        ({".tri": "one;two;three\n"}, r"line 1 of run\.tri"),
    ],
)
def test_a_refusal_names_the_cause(tmp_path, files, cause):
    with pytest.raises(NirsBciError, match=cause):
        read(nirx(tmp_path, files))
