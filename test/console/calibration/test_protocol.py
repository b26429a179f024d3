import random

import pytest

from nirs_bci_console.calibration.protocol import Block, Protocol, Sums, Task, load_protocol
from nirs_bci_console.calibration.protocol_library import ProtocolLibrary
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import commands_for
from nirs_bci_core.resources import shipped_names


def test_every_shipped_protocol_loads_and_the_five_papers_are_among_them(folder):
    shelf = ProtocolLibrary(folder, "default")
    assert shelf.problems == []
    methods = {shelf[name].method for name in shipped_names("protocols")}
    assert methods == {"", "lvq", "phase-plane", "differential", "pdi-boost", "eeg-mlp"}


def test_the_switch_protocol_drives_without_a_mapping(folder):
    tasks = ProtocolLibrary(folder, "default")["switch"].tasks
    assert list(commands_for(tasks, {}).values()) == ["forward"]


@pytest.mark.parametrize(
    ("name", "seconds"), [("lvq-commands", 25 * 60), ("phase-plane", 5 * 50), ("pdi-boost", 500)]
)
def test_a_papers_protocol_lasts_as_long_as_its_cycles(folder, name, seconds):
    protocol = ProtocolLibrary(folder, name)[name]
    assert protocol.duration == seconds
    assert sum(block.duration for block in protocol.plan(random.Random(0))) == seconds


def test_balanced_order_has_each_task_once_a_round_and_jitters_the_rests():
    protocol = Protocol(dict.fromkeys("abc", Task()), trials=20, rest=(5.0, 9.0))
    blocks = protocol.plan(random.Random(1))
    labels = [block.label for block in blocks[1::2]]
    rounds = [tuple(labels[start : start + 3]) for start in range(0, 60, 3)]
    assert all(sorted(each) == ["a", "b", "c"] for each in rounds)
    assert len(set(rounds)) > 3
    rests = [block.duration for block in blocks[2:-1:2]]
    assert 5 <= min(rests) < 5.5
    assert 8.5 < max(rests) <= 9


def test_fixed_order_is_as_listed_with_each_tasks_own_duration():
    protocol = Protocol({"b": Task(duration=3), "a": Task()}, trials=2, order="fixed")
    assert protocol.plan(random.Random())[1::2] == [Block("b", 3, True), Block("a", 12, True)] * 2


def test_a_sum_stays_for_its_time_and_is_then_renewed():
    sums = Sums(terms=3, digits=3, every=10)
    assert sums.text(1, 0) == sums.text(1, 9.9) != sums.text(1, 10) != sums.text(2, 10)
    assert [len(term) for term in sums.text(1, 0).split(" + ")] == [3, 3, 3]


def test_tasks_may_be_bare_names(tmp_path):
    for text in ("tasks:\n  tap:\n  sing:\n", "tasks: {tap: {}, sing: {}}"):
        (tmp_path / "own.yaml").write_text(text)
        assert load_protocol(tmp_path / "own.yaml").tasks == {"tap": Task(), "sing": Task()}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("trials: 3", "'tasks' is missing"),
        ("tasks: {rest: {}}", "other than rest"),
        ("tasks: {Rest: {}, a: {}}", "write it as 'rest'"),
        ("tasks: {' a': {}}", "printable name"),
        ("tasks: {a: {}}\nrest: [9, 5]", r"\[shortest, longest\]"),
        ("tasks: {a: {}}\nrest: -1", "rest.* must be at least 1"),
        ("tasks: {a: {}}\nrest: 20,5", "'rest'"),
        ("tasks: {a: {}}\ntrails: 3", "did you mean 'trials'"),
        ("tasks: {a: {sums: {digits: 0}}}", "tasks.a.sums.digits"),
        ("tasks: {a: {}}\nitems: [x, x]", "2 to 12 different"),
        ("tasks: {a: {}}\nmethod: magic", "no method 'magic'"),
    ],
)
def test_a_bad_protocol_is_refused_with_its_file_and_cause(tmp_path, text, cause):
    (tmp_path / "own.yaml").write_text(text)
    with pytest.raises(NirsBciError, match=f"own.yaml.*{cause}"):
        load_protocol(tmp_path / "own.yaml")


def test_protocols_in_the_data_folder_are_offered_and_a_bad_one_is_named(folder):
    (folder.root / "protocols").mkdir(parents=True)
    (folder.root / "protocols/mine.yaml").write_text("tasks: {tap: {}}")
    (folder.root / "protocols/broken.yaml").write_text("tasks: [")
    shelf = ProtocolLibrary(folder, "mine")
    assert shelf.listing[0]["name"] == "mine"
    assert ["broken.yaml" in problem for problem in shelf.problems] == [True]
