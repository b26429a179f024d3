"""Reading BIDS folders, and the events.tsv and channels.tsv beside a recording."""

import pytest
from file_samples import cues, read, snirf

from nirs_bci_core.errors import NirsBciError
from nirs_bci_driver.formats import ReadOptions, read_recordings

pytestmark = pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")


def add_run(root, entities, **sidecars):
    folders = [each for each in entities.split("_") if each.startswith(("sub-", "ses-"))]
    folder = root.joinpath(*folders, "nirs")
    folder.mkdir(parents=True, exist_ok=True)
    (root / "dataset_description.json").write_text("{}")
    for kind, text in sidecars.items():
        (folder / f"{entities}_{kind}.tsv").write_text(text.replace(",", "\t"))
    return snirf(folder).rename(folder / f"{entities}_nirs.snirf")


def test_a_folder_gives_one_participants_runs_in_order(tmp_path):
    names = [f"sub-01_ses-a_task-tap_run-{n}" for n in (2, 10)] + ["sub-01_ses-b_task-sums"]
    paths = [str(add_run(tmp_path, name)) for name in names]
    add_run(tmp_path, "sub-02_task-tap")
    add_run(tmp_path / "derivatives" / "clean", "sub-01_task-tap")

    def runs(folder, **options):
        return [run.name for run in read_recordings([folder], ReadOptions(**options))]

    assert runs(tmp_path, subject="01") == runs(tmp_path / "sub-01") == paths
    assert (
        runs(tmp_path / "sub-01", part="task-tap") == runs(tmp_path / "sub-01/ses-a") == paths[:2]
    )
    assert read(tmp_path / "sub-02/nirs")[0].metadata["participant"] == "02"
    for options, cause in [
        ({}, "choose one with --subject"),
        ({"subject": "3"}, "no sub-3, only sub-01, sub-02"),
        ({"subject": "01"}, "holds 3 runs"),
        ({"subject": "01", "part": "run-3"}, "no part 'run-3'"),
    ]:
        with pytest.raises(NirsBciError, match=cause):
            read(tmp_path, **options)


def test_events_are_inherited_from_the_root(tmp_path):
    path = add_run(tmp_path, "sub-01_task-tap_run-1")
    for task in ("tap", "sums"):
        (tmp_path / f"task-{task}_events.tsv").write_text(f"onset\ttrial_type\n2\t{task}\n")
    assert cues(read(path)[0]) == [("tap", 2, 0)]


@pytest.mark.parametrize(
    ("headings", "rows", "options", "labels", "said"),
    [
        ("event_type", "a b a b", {}, "abab", ""),
        ("trial_type,value", "a,1 n/a,2 a,1 b,3", {}, "a2ab", ""),
        ("hand,response_time", "l,0.4 r,0.5 l,0.4 r,0.5", {}, "lrlr", "come from hand"),
        ("trial_type,hand", "t,l t,r t,l t,r", {}, "tttt", "differ in hand; --events-column"),
        ("trial_type,hand", "t,l t,r t,l t,r", {"events_column": "hand"}, "lrlr", ""),
        ("trial_type,rejected", "a,0 a,1 b,0 b,0", {}, ["a", "BAD_trial", "b", "b"], ""),
    ],
)
def test_labels_come_from_the_column_that_has_them(tmp_path, headings, rows, options, labels, said):
    lines = [f"onset,duration,{headings}", *(f"{n},1,{row}" for n, row in enumerate(rows.split()))]
    run, told = read(add_run(tmp_path, "sub-01_task-x", events="\n".join(lines)), **options)
    assert [event.label for event in run.events] == list(labels)
    assert said in told
    assert told.count("\n") == bool(said)  # One more says that they replace the file's own.


@pytest.mark.parametrize(
    "rows", ["S1_D2 850,,,bad", "S1-D2 [850],S1,D2,BAD", "S01_D02,,,bad", "ch4,Tx1,Rx2,bad"]
)
def test_a_pair_is_bad_if_one_of_its_wavelengths_is(tmp_path, rows):
    channels = f"name,source,detector,status\nS1_D1 760,S1,D1,good\n{rows}\n"
    run, told = read(add_run(tmp_path, "sub-01_task-x", channels=channels))
    assert run.usable.all(axis=0).tolist() == run.usable.any(axis=0).tolist() == [True, False]
    assert "marks S1_D2 as bad" in told


@pytest.mark.parametrize("channels", ["", "name,source,detector,status\n"])
def test_a_channels_file_that_lost_its_rows_is_told(tmp_path, channels):
    run, told = read(add_run(tmp_path, "sub-01_task-x", channels=channels))
    assert run.usable.all()
    assert "lists no channels" in told
