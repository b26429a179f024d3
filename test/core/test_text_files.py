import pytest

from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.files import read_text
from nirs_bci_core.yaml_file import read_yaml

TEXT = "œil\tšum\tl’Été\n"


def saved(folder, text, encoding):
    (folder / "notes.txt").write_bytes(text.encode(encoding))
    return folder / "notes.txt"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", [TEXT, "\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_unicode_needs_no_option(tmp_path, text, encoding):
    assert read_text(saved(tmp_path, text, encoding)) == text


@pytest.mark.filterwarnings("error")
def test_western_text_in_windows_1252_needs_no_warning(tmp_path):
    text = "Größe, œil, l’été, «ação», 5 µV"
    assert read_text(saved(tmp_path, text, "cp1252")) == text


@pytest.mark.parametrize(
    ("text", "encoding"), [("лево", "cp1251"), ("右", "cp932"), ("左手", "gbk")]
)
def test_another_script_is_not_taken_for_windows_1252_in_silence(tmp_path, text, encoding):
    with pytest.warns(NirsBciWarning, match="Windows-1252 is assumed; --encoding"):
        read_text(saved(tmp_path, text, encoding))


def test_no_other_encoding_is_guessed(tmp_path):
    path = saved(tmp_path, "右手、左手、安静" * 20, "cp932")
    with pytest.raises(NirsBciError, match=r"notes\.txt: its encoding is not .* give --encoding"):
        read_text(path)
    assert read_text(path, "Shift-JIS").startswith("右手")
    with pytest.raises(NirsBciError, match="its encoding is not utf-8;"):
        read_text(path, "UTF8")


def test_bytes_that_fit_no_encoding_are_never_replaced(tmp_path):
    (tmp_path / "notes.txt").write_bytes(bytes(range(256)) * 9 + b"\x81")
    with pytest.raises(NirsBciError, match="give --encoding"):
        read_text(tmp_path / "notes.txt")


@pytest.mark.parametrize("name", ["klingon", "base64"])
def test_an_unknown_encoding_is_refused(tmp_path, name):
    with pytest.raises(NirsBciError, match=f"there is no encoding '{name}'"):
        read_text(saved(tmp_path, TEXT, "utf-8"), name)


def test_an_accent_that_is_split_from_its_letter_is_joined_in_all_but_a_path(tmp_path):
    path = saved(tmp_path, "ku\u0308che: ./ku\u0308che", "utf-8")
    assert read_yaml(path) == {"küche": "./ku\u0308che"}
