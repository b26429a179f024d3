import pytest

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.study import distinct_people, plain_code, visit_of


@pytest.mark.parametrize(
    ("name", "visit"),
    [
        ("data/P01_2026-03-02-101500_default.snirf", ("P01", "2026-03-02")),
        ("ctl_07_2026-03-02-101500_top-up_simulated-2.snirf", ("ctl_07", "2026-03-02")),
        ("2026-03-02-101500_default.snirf", ("", "2026-03-02")),
        ("2026-03-02-101500_study_2026-01-01-000000.snirf", ("", "2026-03-02")),
        ("Zo\udcc3\udcab_2026-03-02-101500_default.snirf", ("Zoë", "2026-03-02")),
        ("sub-03_ses-post_task-tap_nirs.snirf", ("03", "post")),
        ("P01_2026-03-02-101500_default/run.snirf", ("", "")),
    ],
)
def test_a_name_tells_the_visit_where_the_metadata_does_not(name, visit):
    assert visit_of({}, name) == visit
    assert visit_of({"participant": "P09", "session": "3"}, name) == ("P09", "3")


def test_a_code_is_plain_and_has_one_spelling():
    assert [plain_code(text) for text in (" P 01 ", "../x", "被験者1", " ")] == [
        *("P-01", "x", "被験者1", "")
    ]
    assert distinct_people(["p2", "P1", "", "P2"]) == ("P1", "p2")
    with pytest.raises(NirsBciError, match="needs a letter or a digit"):
        plain_code("??")
