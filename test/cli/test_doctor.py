import sys

import pytest

from nirs_bci_cli.commands.doctor import check_devices, check_discovery


def test_doctor_names_the_ros_and_gives_a_missing_librarys_install_command(cli, ros, monkeypatch):
    monkeypatch.setitem(sys.modules, "pywt", None)
    report = cli("doctor", check=False).out
    assert "(rclpy " in report
    assert "remedy: python3 -m pip install PyWavelets" in report


def test_a_bad_domain_is_a_problem_with_status_1(cli, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "lab")
    result = cli("doctor", check=False)
    assert result.status == 1
    assert "problem ROS_DOMAIN_ID is 'lab'" in result.out


@pytest.mark.parametrize(
    ("variables", "level"),
    [
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}, "ok"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": "robot"}, "note"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}, "problem"),
        ({}, "note"),
        ({"ROS_SECURITY_ENABLE": "true"}, "note"),
        ({"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce"}, "ok"),
    ],
)
def test_an_open_network_is_pointed_out_with_a_remedy(variables, level):
    *_, finding = check_discovery(variables)
    assert (finding.level, bool(finding.remedy)) == (level, level != "ok")


def test_devices_that_cannot_be_opened_get_their_remedies(tmp_path):
    (tmp_path / "ttyUSB0").touch()
    (tmp_path / "ttyACM0").symlink_to("absent")  # Even root cannot open this.
    arm = tmp_path / "bus/usb/devices/1-2"
    arm.mkdir(parents=True)
    for name, value in {"idVendor": "1267", "idProduct": "0000", "busnum": 1, "devnum": 7}.items():
        (arm / name).write_text(f"{value}\n")
    port, usb = [each for each in check_devices(tmp_path, tmp_path) if each.level == "problem"]
    assert "ttyACM0" in port.text
    assert "dialout" in port.remedy
    assert "001/007" in usb.text
    assert "udev" in usb.remedy
