import pytest
import yaml

from nirs_bci_bringup.bag_commands import play_command, record_command
from nirs_bci_bringup.plan import input_topics
from nirs_bci_core.errors import NirsBciError


def play(folder, recorded, namespace="", device="main"):
    entries = [{"topic_metadata": {"name": name}} for name in recorded]
    metadata = {"rosbag2_bagfile_information": {"topics_with_message_count": entries}}
    (folder / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    words = play_command(
        str(folder), namespace, input_topics(device), rate="2", offset="5", loop=True
    )
    return " ".join(words)


def test_a_bag_is_played_into_our_namespace_without_its_commands(tmp_path):
    recorded = ["/lab/nirs/main/hemoglobin", "/lab/bci/marker", "/lab/bci/command", "/lab/cmd_vel"]
    command = play(tmp_path, recorded)
    assert command.endswith(
        "--loop --remap /lab/nirs/main/hemoglobin:=/nirs/main/hemoglobin "
        "/lab/bci/marker:=/bci/marker --topics /lab/nirs/main/hemoglobin /lab/bci/marker"
    )
    assert "--remap" not in play(tmp_path, recorded, namespace="lab")


def test_a_bag_of_two_people_or_another_device_needs_a_choice(tmp_path):
    recorded = ["/a/nirs/main/hemoglobin", "/b/nirs/main/hemoglobin"]
    with pytest.raises(NirsBciError, match="holds /a and /b; name one as 'namespace'"):
        play(tmp_path, recorded)
    with pytest.raises(NirsBciError, match="has no nirs/left/hemoglobin"):
        play(tmp_path, recorded, device="left")
    assert play(tmp_path, recorded, namespace="/b").endswith("--topics /b/nirs/main/hemoglobin")


def test_the_recorder_takes_whole_names_and_never_an_existing_folder(tmp_path):
    command = record_command(str(tmp_path / "new"), "lab", ["bci/marker", "/diagnostics"])
    assert command[-3:] == ["--topics", "/lab/bci/marker", "/diagnostics"]
    with pytest.raises(NirsBciError, match="exists already"):
        record_command(str(tmp_path), "", [])
