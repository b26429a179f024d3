import re
from pathlib import Path

import pytest

import nirs_bci_console
from nirs_bci_console.language import load_language
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.goal_failures import Failure
from nirs_bci_core.resources import shipped_names


@pytest.mark.parametrize("name", shipped_names("languages"))
def test_a_shipped_language_has_every_word_that_the_page_asks_for(name):
    page = Path(nirs_bci_console.__file__).with_name("page")
    source = "".join(path.read_text() for path in page.iterdir())
    asked = set(re.findall(r'word[(=]"(\w+)"', source))
    asked |= {f"failure_{each.name.lower()}" for each in Failure if each is not Failure.OTHER}
    language, missing = load_language(name)
    assert not missing
    assert asked <= language.words.keys()


def test_english_stands_in_for_what_a_file_lacks_and_is_named(tmp_path):
    (path := tmp_path / "nb.yaml").write_text("code: no\nwords: {now: Nå}", "utf-16")
    language, missing = load_language(str(path))
    assert (language.code, language.words["now"], language.words["next"]) == ("no", "Nå", "Next")
    assert "next" in missing
    assert "now" not in missing


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("code: German", "'code' must be a tag"),
        ("code: de\nwords: {nwo: Jetzt}", "no word 'nwo'"),
        ("code: de\nwords: {choose: 'Nimm {Ding}'}", "'choose' must have {item}"),
        ("code: de\nwords: {item_yes: ''}", "'item_yes' is empty"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, text, complaint):
    (path := tmp_path / "own.yaml").write_text(text)
    with pytest.raises(NirsBciError, match=re.escape(complaint)):
        load_language(str(path))
