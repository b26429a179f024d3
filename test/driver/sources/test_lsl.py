"""With real outlets, on loopback."""

import itertools
import json
import re
import secrets
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nirs_bci_core.diagnosis import Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind
from nirs_bci_core.origin import Origin
from nirs_bci_core.settings import build
from nirs_bci_driver.hemoglobin import HemoglobinConverter
from nirs_bci_driver.instrument import Instrument, load_instrument
from nirs_bci_driver.sources.lsl_description import column_map

pylsl = pytest.importorskip("pylsl")

HALF_RATE_INSTRUMENT = """
import sys, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(sys.argv[1], "NIRS", 8, 250, "float32", "half"))
outlet.wait_for_consumers(60)
for sample in range(500):
    outlet.push_sample(range(1, 9), 1000 + sample / 125)
sys.stdin.read()
"""


def describe(element, content):
    for key, value in content.items():
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict):
                describe(element.append_child(key), item)
            else:
                element.append_child_value(key, str(item))


def info(name, channels, kind="NIRS", rate=10, form="float32", **more):
    """`channels` is a count, or each one's description."""
    count = channels if isinstance(channels, int) else len(channels)
    stream = pylsl.StreamInfo(name, kind, count, rate, form, secrets.token_hex(4))
    if not isinstance(channels, int):
        describe(stream.desc(), {"channels": {"channel": channels}, **more})
    return stream


def nirx_channels(*kinds):
    forms = {
        "raw": [{"type": "nirs_raw", "unit": "V", "wavelength": nm} for nm in (760, 850)],
        "hb": [{"type": f"nirs_{form}", "unit": "µmol/L"} for form in ("hbo", "hbr")],
    }
    return [{"label": "frame", "type": "nirs_frame"}] + [
        {"label": f"{pair}:{index}", **form}
        for kind in kinds
        for form in forms[kind]
        for index, pair in enumerate(("1-1", "2-1"))
    ]


def aurora(name):
    def at(*places):
        return [{"location": {"x": x, "y": 0, "z": 90}} for x in places]

    optodes = {"sources": {"source": at(-30, 8)}, "detectors": {"detector": at(0)}}
    return info(name, nirx_channels("raw", "hb"), montage={"optodes": optodes})


def oxysoft():
    lights = itertools.product((1, 2), range(1, 17))
    labels = [f"[{n}] Rx{r} - L{k} [{852 if k % 2 else 757}nm]" for n, (r, k) in enumerate(lights)]
    return info("Oxysoft", [{"label": label} for label in (*labels, "ADC", "Event")])


def read(stream, instrument, row):
    return column_map(stream.as_xml(), instrument).read(np.array([row], float))


@pytest.fixture
def name():
    return f"test-{secrets.token_hex(4)}"


@pytest.fixture
def open_outlet():
    """Name it first, so that it ends last: liblsl can crash if an outlet ends while it is read."""
    outlets = []
    yield lambda stream: outlets.append(pylsl.StreamOutlet(stream)) or outlets[-1]
    outlets.clear()


def test_aurora_gives_raw_light_with_its_geometry_losses_and_markers(open_outlet, tap, name):
    outlet = open_outlet(aurora(name))
    markers = open_outlet(info(f"{name}-cues", 1, "Markers", 0, "int32"))
    live = tap(instrument="nirx-aurora", stream_name=name.upper(), marker_stream=f"{name}-cues")
    live.until(lambda: outlet.have_consumers() and markers.have_consumers())
    for frame in (41, 42, 45):
        outlet.push_sample([frame, 1, 2, 3, 4, 9, 9, 9, 9])
    assert live.until_samples(3).numbers == [0, 1, 4]
    chunk = live.chunks[-1]
    assert (chunk.kind, chunk.origin, chunk.rate) == (Kind.LIGHT, Origin.LIVE, 10)
    assert (chunk.montage.names, chunk.values[0].tolist()) == (("S1_D1", "S2_D1"), [[1, 3], [2, 4]])
    assert chunk.montage.separations == pytest.approx([0.03, 0.008])
    assert live.details["lost samples"] == 2
    marked_at = time.time() - 0.7
    markers.push_sample([7], pylsl.local_clock() - 0.7)
    [mark] = live.until(lambda: live.marks).marks
    assert (mark.event.label, mark.stream_id) == ("7", chunk.stream_id)
    assert chunk.stamp_of(0) + mark.event.onset == pytest.approx(marked_at, abs=0.3)


def test_a_stalled_stream_stops_reconnects_and_shows_no_old_data(open_outlet, tap, name):
    """https://github.com/sccn/lsl_archived/issues/367"""
    outlet = open_outlet(info(name, [{"label": "Cz", "unit": "microvolts"}], "EEG", 100))
    live = tap(stream_name=name, stream_type="EEG", stall_timeout=0.3)
    live.until(lambda: live.chunks, meanwhile=lambda: outlet.push_sample([1]))
    assert live.until_it_says("no samples for 0.3 s").level is Level.ERROR
    before = live.until(lambda: True).streams
    live.chunks.clear()
    live.until(lambda: live.chunks, meanwhile=lambda: outlet.push_sample([2]))
    assert (live.chunks[0].first_sample, set(live.values.ravel())) == (0, {2})
    assert live.streams[0] not in before
    assert (live.source.is_eeg, live.chunks[0].unit) == (True, "uV")


def test_candidates_are_named_when_several_streams_match_or_none(open_outlet, tap, name):
    outlets = [open_outlet(info(f"{name}_{end}", 2)) for end in ("RAW", "STATS")]
    several, none = tap(stream_name=f"{name}*"), tap(stream_name=name)
    bare = tap(stream_name=f"{name}_RAW")
    message = several.until_it_says("2 streams match").message
    assert all(outlet.get_info().name() in message for outlet in outlets)
    assert "there are '" in none.until_it_says(f"'{name}': no such stream; there").message
    assert "example-lsl" in bare.until_it_says("does not say what its 2 values are").message


def test_a_channel_map_reads_a_bare_stream_at_its_true_rate_until_it_is_lost(tap, name):
    """https://github.com/alexandrebarachant/muse-lsl/issues/237 and
    https://github.com/openbci-archive/OpenBCI_LSL/issues/13
    """
    command = [sys.executable, "-c", HALF_RATE_INSTRUMENT, name]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as instrument:
        live = tap(instrument="example-lsl", stream_name=name, marker_stream=f"{name}-none")
        assert live.until_it_says("delivers 125 Hz, and not its nominal 250 Hz").level is Level.WARN
        chunk = live.until(lambda: live.chunks and live.chunks[-1].rate == 125).chunks[-1]
        assert chunk.values[0].tolist() == [[1, 2], [3, 4], [5, 6]]
        assert HemoglobinConverter().push(chunk).unit == "uM"
        assert live.details["markers"] == "no such stream"
        instrument.kill()
    assert live.until_it_says(f"'{name}': ").level is Level.ERROR


def test_the_node_publishes_live_eeg_beside_another_devices_hemoglobin(open_outlet, ros, name):
    from ros_harness import wait_until

    from nirs_bci_core.messages import stamp_seconds
    from nirs_bci_msgs.msg import Eeg, Hemoglobin

    outlet = open_outlet(info(name, [{"label": "Cz", "unit": "mV"}], "EEG", 200))
    eeg = ros.watch(Eeg, "eeg/amp/signal")
    nirs = ros.watch(Hemoglobin, "nirs/cap/hemoglobin")
    parameters = {"device": "amp", "instrument": "eeg", "stream_name": name}
    processes = [
        ros.start("nirs_bci_driver", "driver", parameters, name="amp"),
        ros.start("nirs_bci_driver", "driver", {"device": "cap"}, name="cap"),
    ]
    started = time.time()
    message = wait_until(lambda: outlet.push_sample([0.5]) or eeg.last)
    assert (message.origin, message.values[0], message.header.frame_id) == (Origin.LIVE, 500, "amp")
    assert started < stamp_seconds(message.header.stamp) < time.time()
    assert nirs.wait_for().origin == Origin.SIMULATED
    assert [process.stop() for process in processes] == [0, 0]


def test_devices_lists_a_stream_with_the_parameters_that_read_it(open_outlet, cli, name):
    outlets = [open_outlet(aurora("Aurora")), open_outlet(info(name, 1, "Markers"))]
    found = json.loads(cli("devices", "--only", "lsl", "--wait", 2, "--json").out)["lsl"]["found"]
    parameters = {each["name"]: each["parameters"] for each in found}
    assert parameters[outlets[0].get_info().name()]["instrument"] == "nirx-aurora"
    assert parameters[name] == {"marker_stream": name}


def test_nirstar_may_send_only_hemoglobin_and_give_distances():
    channels = [entry | {"distance": "30.000"} for entry in nirx_channels("hb")]
    reading = read(info("NIRStar", channels), load_instrument("nirx-nirstar"), [1, 2, 3, 4, 5])
    assert (reading.layout.kind, reading.layout.unit) == (Kind.HEMOGLOBIN, "uM")
    assert reading.values.tolist() == [[[2, 4], [3, 5]]]
    assert reading.layout.montage.separations.tolist() == [0.03, 0.03]


def test_an_octamon_keeps_its_real_channels_and_reads_wavelengths_from_the_labels():
    row = np.arange(34) / 10
    row[25] = np.float32(4.81625)
    reading = read(oxysoft(), load_instrument("artinis-octamon"), row)
    montage = reading.layout.montage
    assert (len(montage), montage.names[4], montage.wavelengths) == (8, "S5_D2", (757, 852))
    assert reading.values[0, -1] == pytest.approx([10**-3.1, 10**-3.0])
    assert np.argwhere(np.isnan(reading.values[0])).tolist() == [[4, 0]]
    assert np.isnan(montage.separations).all()


def test_oxysoft_hemoglobin_is_paired_by_label_and_its_unit_is_not_guessed():
    labels = ["HEADING", "Rx1 - Tx2 HHb", "Rx1 - Tx2 O2Hb (brite)"]
    reading = read(
        info("OxySoft", [{"label": each} for each in labels]), load_instrument("artinis"), [9, 1, 7]
    )
    assert (reading.layout.montage.names, reading.layout.unit) == (("S2_D1",), "unknown")
    assert reading.values.tolist() == [[[7, 1]]]


def test_the_xdf_convention_is_understood():
    channels = [
        {"type": "Intensity", "source": "S2", "detector": "D1", "wavelen": nm} for nm in (850, 760)
    ]
    optodes = [
        {"label": label, "function": role, "location": {"X": x, "Y": 0, "Z": 0}}
        for label, role, x in [("S2", "Source", 0), ("D1", "Detector", 25)]
    ]
    reading = read(info("any", channels, optodes={"optode": optodes}), Instrument(), [1, 2])
    assert reading.values.tolist() == [[[2, 1]]]
    assert reading.layout.montage.separations == pytest.approx([0.025])


@pytest.mark.parametrize(
    ("stream", "keys", "cause"),
    [
        (lambda: info("s", 3), {"channel_count": 2, "wavelengths": [760, 850]}, "stream has 3"),
        (
            lambda: aurora("s"),
            {"channels": [{"name": "S9_D9"}]},
            "lacks the profile's channels S9_D9",
        ),
        (lambda: info("s", [{"label": "Cz"}]), {"kind": "eeg"}, "its unit is 'unknown'"),
        (lambda: info("s", [{"label": "Cz"}], "EEG"), {}, "set 'instrument' to eeg"),
    ],
)
def test_a_stream_that_does_not_fit_its_profile_is_refused(stream, keys, cause):
    with pytest.raises(NirsBciError, match=cause):
        column_map(stream().as_xml(), build(Instrument, keys))


ODD_TEXTS = ["", "-1", "0", "1e300", "nan", "S0", "0-0:0", "99999-1:0", "nirs_hbo", "EEG", "<"]


@pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")
@given(st.dictionaries(st.integers(0, 38), st.sampled_from(ODD_TEXTS), min_size=1, max_size=8))
def test_an_odd_description_gives_a_map_or_one_line(changes):
    """Any other error would end the thread that reconnects."""
    own, tag, vendors = aurora("s").as_xml().partition("<desc>")
    places = itertools.count()
    odd = re.sub(r"(?<=>)[^<\s]+(?=</)", lambda text: changes.get(next(places), text[0]), vendors)
    try:
        outcome = column_map(own + tag + odd, Instrument()).width <= 9
    except NirsBciError as error:
        outcome = "\n" not in str(error)
    assert outcome
