import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import (
    atomic_path,
    from_spreadsheet_text,
    refuse_to_overwrite,
    spreadsheet_text,
    without_formula,
)


def test_a_write_that_fails_keeps_the_old_file_and_leaves_nothing(tmp_path):
    path = tmp_path / "model"
    path.write_text("old")

    def write_half():
        with atomic_path(path) as partial:
            partial.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_writing_into_a_missing_folder_names_it(tmp_path):
    with (
        pytest.raises(NirsBciError, match=r"no folder .*absent"),
        atomic_path(tmp_path / "absent/x"),
    ):
        pass


def test_an_input_is_recognised_as_the_output_through_a_link(tmp_path):
    (tmp_path / "run").write_text("data")
    (tmp_path / "link").symlink_to(tmp_path / "run")
    with pytest.raises(NirsBciError, match="also an input"):
        refuse_to_overwrite(tmp_path / "link", [tmp_path / "run"])


@given(st.text("=+-@' \tab01.e", max_size=5))
def test_any_label_is_no_formula_in_a_spreadsheet_and_reads_back(label):
    cell = spreadsheet_text(label)
    assert not cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t"))
    assert from_spreadsheet_text(cell) == label


@pytest.mark.parametrize(
    "label", ["007", "1.0", "1-2", "3/4", "1e3", "5%", "MARCH1", "2-Jan", "True"]
)
def test_a_label_that_a_spreadsheet_would_respell_is_marked_as_text(label):
    assert spreadsheet_text(label) == f"'{label}"
    assert from_spreadsheet_text(f"'{label}") == label
    assert without_formula(label) == label


@pytest.mark.parametrize("label", ["1", "20", "left", "2-back", "task1", "march"])
def test_a_label_that_a_spreadsheet_keeps_is_left_alone(label):
    assert spreadsheet_text(label) == label


def test_exiting_at_once_passes_every_handler_and_leaves_only_whole_files(tmp_path):
    program = """
from pathlib import Path
from nirs_bci_core.files import atomic_path, exit_at_once
with atomic_path(Path("whole")) as partial:
    partial.write_text("all")
with atomic_path(Path("cut")) as partial:
    partial.write_text("half")
    try:
        exit_at_once(143)
    except BaseException:
        pass
"""
    command = [sys.executable, "-c", program]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert (ended.returncode, ended.stderr) == (143, b"")
    assert [path.name for path in tmp_path.iterdir()] == ["whole"]
