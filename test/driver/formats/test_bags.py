import dataclasses
import json
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from file_samples import cues, read
from hypothesis import given
from hypothesis import strategies as st
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.messages import chunk_fields
from nirs_bci_core.origin import Origin
from nirs_bci_core.resources import share_folder
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import write_recording
from nirs_bci_driver.formats.bag import typestore
from nirs_bci_driver.formats.bag.typestore import HEMOGLOBIN, MARKER

rosbag2 = pytest.importorskip("rosbags.rosbag2")
pytest.importorskip("mcap")

RUN = synthetic_run(seed=1, trials=2, channels=3)
TOPIC = "/nirs/main/hemoglobin"


def messages(stream=7, start=1000.0, topic=TOPIC, run=RUN, markers="/bci/marker"):
    """What a driver publishes, a second at a time."""
    for chunk in run.chunks(5):
        common = {"origin": 1, "stream_id": stream}
        for event in run.events:
            if chunk.stamp <= event.onset < chunk.stamp + 1 and markers:
                fields = common | dataclasses.asdict(event)
                yield markers, MARKER, typestore.serialize(MARKER, start + event.onset, "", fields)
        fields = chunk_fields(chunk) | common
        yield topic, HEMOGLOBIN, typestore.serialize(HEMOGLOBIN, start + chunk.stamp, "", fields)


def bag(folder, content, storage="MCAP", compression="NONE", order=None):
    """Written by the rosbags library, not by our writer."""
    writer = rosbag2.Writer(folder, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    connections, store = {}, typestore.typestore()
    with writer:
        timed = list(enumerate(content))
        for number, (topic, type_name, data) in (timed[n] for n in order or range(len(timed))):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, type_name, typestore=store)
            writer.write(connections[topic], 10**18 + number, data)
    return folder


def storage_file(folder):
    return next(path for path in folder.iterdir() if path.name != "metadata.yaml")


@pytest.fixture(scope="module")
def model():
    return train([synthetic_run(trials=6, channels=3)], METHODS.create("lda"))


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("MCAP", "NONE"),
        ("MCAP", "STORAGE"),
        ("MCAP", "FILE"),
        ("MCAP", "MESSAGE"),
        ("SQLITE3", "NONE"),
        ("SQLITE3", "FILE"),
        ("SQLITE3", "MESSAGE"),
    ],
)
def test_a_bag_reads_as_a_folder_as_a_file_and_without_metadata(tmp_path, storage, compression):
    folder = bag(tmp_path / "bag", messages(), storage, compression)
    results = [read(folder), read(folder / "metadata.yaml")]
    (folder / "metadata.yaml").unlink()
    for recording, warnings in [*results, read(folder), read(storage_file(folder))]:
        assert np.array_equal(recording.values, RUN.values)
        assert (cues(recording), recording.origin, warnings) == (cues(RUN), Origin.REPLAYED, "")


def test_the_parts_of_a_split_bag_are_read_in_the_order_of_their_numbers(tmp_path):
    content = list(messages())
    (tmp_path / "bag").mkdir()
    for number, part in ((2, content[:50]), (10, content[50:])):
        storage_file(bag(tmp_path / f"{number}", part)).rename(tmp_path / f"bag/b_{number}.mcap")
    assert np.array_equal(read(tmp_path / "bag")[0].values, RUN.values)


def test_a_bag_decodes_from_any_offset(tmp_path, model):
    """https://github.com/ros2/rosbag2/issues/1482"""
    recording, _ = read(bag(tmp_path / "bag", list(messages())[11:]))
    expected = RUN.between(11, np.inf)
    assert cues(recording) == cues(expected)
    labels = decode(model, recording).labels.tolist()
    assert labels == decode(model, expected).labels.tolist()
    assert "forward" in labels


@pytest.mark.parametrize(("stream", "start"), [(7, 1000.0), (8, 1200.0)], ids=["loop", "restart"])
def test_after_a_loop_or_a_restart_decoding_starts_afresh(tmp_path, model, stream, start):
    """https://github.com/ros/ros_comm/issues/1396"""
    recording, warnings = read(bag(tmp_path / "bag", [*messages(), *messages(stream, start)]))
    assert recording.segments() == [slice(0, len(RUN)), slice(len(RUN), 2 * len(RUN))]
    assert np.all(np.diff(recording.times) > 0)
    assert "1 gap" in warnings
    assert recording.cues().tolist() == 2 * RUN.cues().tolist()
    assert decode(model, recording).labels.tolist() == 2 * decode(model, RUN).labels.tolist()


def test_lost_messages_are_a_gap_and_damaged_ones_are_counted(tmp_path):
    content = list(messages())
    content[3] = (*content[3][:2], content[3][2][:-30])
    recording, warnings = read(bag(tmp_path / "bag", content))
    assert recording.sample_numbers[13:17].tolist() == [13, 14, 20, 21]
    assert cues(recording) == cues(RUN)
    assert "left out 1 damaged messages" in warnings


def test_of_several_devices_one_is_chosen_by_name_or_topic(tmp_path):
    other = dataclasses.replace(RUN, values=-RUN.values)
    content = [
        *messages(topic="/lab/nirs/left/hemoglobin", markers="/lab/bci/marker"),
        *messages(8, topic="/lab/nirs/right/hemoglobin", run=other, markers=""),
        *messages(9, topic="/hall/nirs/left/hemoglobin", markers=""),
    ]
    folder = bag(tmp_path / "bag", content)
    for device in (None, "left", "middle"):
        with pytest.raises(NirsBciError, match="choose with --device from /hall/nirs/left"):
            read(folder, device=device)
    recording, _ = read(folder, device="right")
    assert np.array_equal(recording.values, other.values)
    assert cues(recording) == cues(RUN)  # Placed by their stamps.
    assert read(folder, device="/hall/nirs/left/hemoglobin")[0].events == ()


def test_a_change_of_instrument_on_the_way_is_reported(tmp_path):
    content = [*messages(), *messages(8, run=synthetic_run(trials=0, channels=2))]
    recording, warnings = read(bag(tmp_path / "bag", content))
    assert len(recording) == len(RUN)
    assert "the channels changed" in warnings


def test_a_bag_without_samples_is_refused(tmp_path):
    with pytest.raises(NirsBciError, match="bag: this bag has no Hemoglobin or Eeg"):
        read(bag(tmp_path / "bag", [each for each in messages() if each[1] == MARKER]))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bags")
    short = list(messages())[:100]
    return [storage_file(bag(folder / kind, short, kind)) for kind in ("MCAP", "SQLITE3")]


@given(st.integers(0, 1), st.floats(0.6, 0.9))
def test_a_bag_that_is_cut_short_gives_what_it_holds(tmp_path_factory, files, which, share):
    data, path = files[which].read_bytes(), tmp_path_factory.mktemp("f") / files[which].name
    path.write_bytes(data[: round(share * len(data))])
    recording, warnings = read(path)
    assert len(recording) >= 100
    assert np.array_equal(recording.values, RUN.values[: len(recording)])
    assert "cut short" in warnings


def test_our_bag_has_all_that_jazzy_reads_and_the_libraries_agree(tmp_path):
    """The keys are those that rosbag2_storage's yaml.hpp and qos.cpp decode for version 9."""
    from mcap.reader import make_reader

    write_recording(RUN, tmp_path / "bag")
    about = yaml.safe_load((tmp_path / "bag/metadata.yaml").read_text())
    about = about["rosbag2_bagfile_information"]
    assert set(about) == {
        *("version", "storage_identifier", "duration", "starting_time", "message_count"),
        *("topics_with_message_count", "relative_file_paths", "files", "custom_data"),
        *("compression_format", "compression_mode", "ros_distro"),
    }
    assert (about["version"], about["relative_file_paths"]) == (9, ["bag_0.mcap"])
    topic = about["topics_with_message_count"][0]["topic_metadata"]
    assert topic["offered_qos_profiles"][0]["durability"] == "volatile"
    with rosbag2.Reader(tmp_path / "bag") as reader:
        assert {c.topic: c.msgcount for c in reader.connections} == {
            TOPIC: len(RUN),
            "/bci/marker": 2,
        }
        assert sum(1 for _ in reader.messages()) == about["message_count"]
    with (tmp_path / "bag/bag_0.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        [inner] = reader.iter_metadata()
        assert yaml.safe_load(inner.metadata["serialized_metadata"]) == about
        schema, channel, _ = next(reader.iter_messages())
    assert (schema.encoding, channel.message_encoding) == ("ros2msg", "cdr")
    assert b"MSG: std_msgs/Header" in schema.data
    assert channel.metadata["topic_type_hash"] == topic["type_description_hash"]


def test_an_existing_bag_is_never_overwritten(tmp_path):
    folder = bag(tmp_path / "bag", messages())
    before = storage_file(folder).read_bytes()
    for path in (folder, storage_file(folder)):
        with pytest.raises(NirsBciError, match="never overwritten"):
            write_recording(RUN, path)
    assert storage_file(folder).read_bytes() == before


def test_type_hashes_and_bytes_are_those_of_ros(ros):
    from rclpy.serialization import deserialize_message

    import nirs_bci_msgs.msg

    prefix = next(
        folder
        for folder in [*Path(nirs_bci_msgs.msg.__file__).parents, Path(sys.prefix)]
        if (folder / "share/nirs_bci_msgs/msg/Marker.json").exists()
    )
    for path in (share_folder() / "nirs_bci_msgs/msg").glob("*.msg"):
        built = json.loads((prefix / f"share/nirs_bci_msgs/msg/{path.stem}.json").read_text())
        hashes = {each["type_name"]: each["hash_string"] for each in built["type_hashes"]}
        name = f"nirs_bci_msgs/msg/{path.stem}"
        assert typestore.type_hash(name) == hashes[name], name
    message = deserialize_message(next(messages())[2], nirs_bci_msgs.msg.Hemoglobin)
    assert message.hbr.tolist() == RUN.values[:5, :, 1].ravel().tolist()


def test_every_stored_definition_of_ours_parses_back_to_the_same_type():
    from rosbags.typesys import get_types_from_msg

    store = typestore.typestore()
    ours = {name for name in store.fielddefs if name.startswith(typestore.PACKAGE)}
    ours.remove(f"{typestore.PACKAGE}/msg/Origin")  # Only constants, and on no topic.
    assert len(ours) > 5
    for name in ours:
        assert get_types_from_msg(typestore.definition(name), name)[name] == store.fielddefs[name]


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_messages_are_read_in_time_order_however_they_are_stored(tmp_path, storage):
    content = list(messages())
    order = np.random.default_rng(0).permutation(len(content)).tolist()
    recording, warnings = read(bag(tmp_path / "bag", content, storage, order=order))
    assert (cues(recording), len(recording.segments()), warnings) == (cues(RUN), 1, "")
    assert recording.values == pytest.approx(RUN.values, abs=1e-6)


@pytest.mark.parametrize("size", [1 << 22, 1 << 26], ids=["many records", "many bytes"])
def test_a_small_mcap_of_empty_records_is_refused(tmp_path, monkeypatch, size):
    monkeypatch.setattr("nirs_bci_driver.formats.common.isolation.PATIENCE", 0.2)
    records = struct.pack("<BQ", 0x80, 0) * (size // 9)
    packed = pytest.importorskip("zstandard").compress(records, 1)
    chunk = struct.pack("<16xQII4sQ", len(records), 0, 4, b"zstd", len(packed)) + packed
    path = tmp_path / "run.mcap"
    path.write_bytes(b"\x89MCAP0\r\n" + 4 * (struct.pack("<BQ", 6, len(chunk)) + chunk))
    with pytest.raises(NirsBciError, match=r"unpack to far more than any recording|never end"):
        read(path)
