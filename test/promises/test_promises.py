"""What users wrote against, or stored with, a release must keep working. Fixtures are simulated."""

import json

import pytest
from add_fixtures import FIXTURES, label_changes
from write_reference import PAGE, reference

from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.model_file import load_model
from nirs_bci_decoder.preprocessing import PREPROCESSORS

MODELS = sorted(FIXTURES.glob("*.nbci"))


def test_every_method_and_step_has_a_stored_model():
    stored = {name for path in MODELS for name in path.stem.split("+")}
    assert stored == {*METHODS, *PREPROCESSORS}, "run tools/add_fixtures.py"


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_a_stored_model_gives_its_labels_on_the_stored_recordings(path):
    for recording, expected in json.loads(path.with_suffix(".json").read_text()).items():
        assert {label for _, label in expected} == {"rest", "sums"}
        assert label_changes(load_model(path), FIXTURES / recording) == expected


def test_the_reference_manual_is_what_the_code_generates():
    assert PAGE.read_text() == reference(), "run tools/write_reference.py"
