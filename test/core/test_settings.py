from dataclasses import dataclass

import pytest

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import REQUIRED, build, check, setting
from nirs_bci_core.yaml_file import load_settings


@dataclass(frozen=True)
class Joint:
    speed: float = setting(REQUIRED, "", above=0, maximum=2)
    limits: tuple[float, float] = setting((-1.0, 1.0), "")


@dataclass(frozen=True)
class Arm:
    name: str = setting("arm", "")
    count: int = setting(1, "", minimum=1)
    stamped: bool = setting(False, "")
    timeout: float | None = setting(None, "")
    joints: dict[str, Joint] = setting({}, "")
    commands: dict[str, str] = setting({}, "", choices=("up", "down"))


def test_text_and_whole_numbers_are_converted():
    given = {"count": "3", "stamped": "True", "timeout": 2, "commands": "a=up, b=down", "name": 7}
    assert build(Arm, given) == Arm("7", 3, True, 2.0, {}, {"a": "up", "b": "down"})


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"cuont": 1}, "unknown key 'cuont'; did you mean 'count'"),
        ({"count": 0}, "'count' must be at least 1"),
        ({"count": 1.5}, "'count' must be a whole number"),
        ({"count": True}, "'count' must be a whole number"),
        ({"timeout": float("nan")}, "'timeout' must be a finite number"),
        ({"timeout": "inf"}, "'timeout' must be a finite number"),
        ({"stamped": 1}, "'stamped' must be true or false"),
        ({"joints": {"elbow": {}}}, "'joints.elbow.speed' is missing"),
        ({"joints": {"elbow": {"speed": 3}}}, "'joints.elbow.speed' must be above 0 and at most 2"),
        ({"joints": {"elbow": {"speed": 1, "limits": [1]}}}, "'joints.elbow.limits' must have 2"),
        ({"joints": {"elbow": 4}}, "'joints.elbow' must be a set of keys"),
        ({"commands": "a"}, "'commands' takes NAME=VALUE"),
        ({"commands": {"a": "left"}}, "'commands.a' must be one of up, down"),
        ([], "the top level must be a set of keys"),
    ],
)
def test_a_bad_value_is_refused_by_its_key(given, cause):
    with pytest.raises(NirsBciError, match=cause):
        build(Arm, given)


def test_a_value_set_in_python_is_checked_too():
    with pytest.raises(NirsBciError, match="'speed' must be above 0"):
        check(Joint(speed=-1.0))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_yaml_file_reads_alike_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "arm.yaml"
    path.write_bytes(
        "version: 1\r\nname: no\r\ntimeout: 1e-3\r\nstamped: TRUE\r\n".encode(encoding)
    )
    assert load_settings(Arm, path) == Arm(name="no", timeout=0.001, stamped=True)


def test_a_leading_zero_makes_no_octal_number_and_stays_in_a_name(tmp_path):
    path = tmp_path / "arm.yaml"
    path.write_text(
        "name: 007\ncount: 010\ntimeout: 012\njoints: {a: {speed: 0.5, limits: [0, 0x10]}}"
    )
    assert load_settings(Arm, path) == Arm("007", 10, False, 12.0, {"a": Joint(0.5, (0.0, 16.0))})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"count: 1\ncount: 2\n", "line 2: the key 'count' appears twice"),
        (b"count: [1\n", "line 2"),
        (b"timeout: 1:30\n", "'timeout'.*1:30"),
        (b"joints:\n\tlift: {speed: 1}\n", "line 2 has a tab"),
        ("name:\xa0left\ncount: 2\n".encode(), "line 1 has a no-break space"),
        (b"", "is empty"),
        (b"version: 2\n", "has version 2"),
        (b"name: \x81\x8d\n", "its encoding is not utf-8"),
        (b"name: \x00\n", "not a YAML file"),
        (b"name: !!python/object:os.system {}\n", "line 1"),
    ],
)
def test_a_bad_yaml_file_is_refused_with_its_name_and_fault(tmp_path, content, cause):
    path = tmp_path / "arm.yaml"
    path.write_bytes(content)
    with pytest.raises(NirsBciError, match=f"arm.yaml.*{cause}"):
        load_settings(Arm, path)
