import pytest
import yaml

from nirs_bci_bringup.bag_commands import play_command, record_command
from nirs_bci_bringup.launch_arguments import LaunchOptions
from nirs_bci_core import topics
from nirs_bci_core.errors import NirsBciError


def play(folder, recorded, namespace="", device="main"):
    entries = [{"topic_metadata": {"name": name}} for name in recorded]
    metadata = {"rosbag2_bagfile_information": {"topics_with_message_count": entries}}
    (folder / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    return " ".join(play_command(LaunchOptions(bag=str(folder), loop=True), namespace, device))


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


def test_rosbag2_records_only_measurements_under_their_own_names(tmp_path):
    command = record_command(str(tmp_path / "new"), "/lab", "main", ["/tf", "nirs/left/light"])
    assert " ".join(command).endswith(
        "--regex ^/lab/recorded/ --topics /lab/nirs/main/hemoglobin /lab/nirs/main/light "
        "/lab/nirs/main/quality /lab/eeg/main/signal /lab/bci/marker /lab/bci/decision "
        "/lab/nirs/left/light"
    )
    with pytest.raises(NirsBciError, match="exists already"):
        record_command(str(tmp_path), "/", "main", [])


@pytest.mark.parametrize(
    ("topic", "namespace", "name"),
    [
        ("/cmd_vel", "/", "/recorded/cmd_vel"),
        ("/lab/bci/alert", "/lab", "/lab/recorded/bci/alert"),
        ("/lab/tf", "/lab", "/lab/recorded/tf"),
        ("/tf", "/lab", "/lab/recorded/root/tf"),
        ("/lab2/odom", "/lab", "/lab/recorded/root/lab2/odom"),
    ],
)
def test_every_other_topic_goes_where_nobody_listens(topic, namespace, name):
    assert topics.name_in_bag(topic, namespace) == name
