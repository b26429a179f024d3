"""`nirs-bci evaluate` on the folder of a study."""

import csv
import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from synthetic import from_a_head, synthetic_run

from nirs_bci_core.origin import Origin
from nirs_bci_driver.formats import read_recording, write_recording

pytestmark = pytest.mark.filterwarnings("ignore:.*made-up")

TASK = "=<b>sums"
TRIALS = {"007": 4, "P02": 8, "P03": 5}  # In each of two sessions. P03 has no response.
QUICK = ("--method", "lda")


def save(folder, code, day, seed, ending="default", trials=4, **changes):
    dead = (TASK,) * (code == "P03")
    run = from_a_head(synthetic_run(seed, (TASK,), trials, channels=2, rate=2.0, dead=dead))
    metadata = {"participant": code, "session": str(day), "protocol": ending}
    run = dataclasses.replace(run, **{"metadata": metadata, "origin": Origin.REPLAYED, **changes})
    path = Path(folder, "recordings", f"{code}_2026-03-0{day}-1415{seed:02}_{ending}.snirf")
    write_recording(run, path)
    return path


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "recordings").mkdir()
    for number, (code, trials) in enumerate(TRIALS.items()):
        for day in (1, 2):
            save(folder, code, day, 2 * number + day, trials=trials)
    return folder


@pytest.fixture(autouse=True)
def data(originals, tmp_path, monkeypatch):
    shutil.copytree(originals, tmp_path / "data")
    monkeypatch.chdir(tmp_path)


def figures(cli, *words):
    out = cli("evaluate", *words, *QUICK, "--json").out
    return json.loads(out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def column(rows, key):
    return [row[key] for row in rows]


def table(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_each_person_is_scored_alone_and_counts_once(cli):
    study = figures(cli, "data")
    people, group = study["people"], {row["figure"]: row for row in study["group"]}

    assert column(people, "trials") == [8, 16, 10]
    for person in people:
        files = sorted(Path("data/recordings").glob(f"{person['participant']}_*"))
        [alone] = figures(cli, *files)["evaluations"]
        assert {key: person[key] for key in alone["figures"]} == alone["figures"]
        chance = max(alone["chance"]["detected"] / 100, 0.02)
        test = stats.binomtest(person["hits"], person["trials"], chance, "greater")
        assert person["p"] == pytest.approx(test.pvalue)
    assert [row["p_holm"] < 0.05 for row in people] == [True, True, False]
    assert group["detected"]["mean"] == pytest.approx(np.mean(column(people, "detected")))
    paired = stats.ttest_rel(column(people, "detected"), column(people, "chance_detected"))
    assert group["above_chance"]["low"] == pytest.approx(
        max(-100, paired.confidence_interval().low)
    )
    assert group["above_chance"]["p"] >= 1 / 8  # Three people, however many trials.


def test_the_tables_and_the_report_agree_and_keep_text_as_text(cli):
    words = ["--method", "lda", "threshold", "--split", "session", "--report", "study.html"]
    text = cli("evaluate", "data", *words, "--csv", "study.csv").out

    people, trials, group = map(table, ("study.csv", "study_trials.csv", "study_group.csv"))
    assert column(people, "participant") == ["'007", "P02", "P03"] * 2
    assert set(column(trials, "task")) == {f"'{TASK}"}
    for person in people:
        own = [t for t in trials if all(t[key] == person[key] for key in ("method", "participant"))]
        assert sum(int(trial["detected"]) for trial in own) == int(person["hits"])
        assert column(own, "session") == ["2"] * len(own)  # The first day only trains.
    above = [float(row["mean"]) for row in group if row["figure"] == "above_chance"]
    assert float(group[-1]["mean"]) == pytest.approx(above[1] - above[0], abs=1e-4)
    page = Path("study.html").read_text(encoding="utf-8")
    for told in ("Real data: 3 people, 3 runs, 17 trials.", "each later recording", "below 0.125"):
        assert told in " ".join(text.split())
        assert told in page
    assert "<b>" not in page
    cli("evaluate", "data", *QUICK, "--participants", "p02", "--csv", "study.csv")
    assert column(table("study.csv"), "participant") == ["P02"]


def test_a_bids_export_and_a_folder_for_each_person_give_the_same_figures(cli):
    cli("export", "data", "bids")
    for path in Path("data/recordings").iterdir():
        folder = Path("plain", f"sub-{path.name[:3]}", f"ses-{path.name[13]}")
        folder.mkdir(parents=True)
        bare = dataclasses.replace(read_recording(path), metadata={})
        write_recording(bare, folder / "run-1.snirf")

    own, *others = [figures(cli, folder) for folder in ("data", "bids", "plain")]

    for other in others:
        assert column(other["people"], "participant") == ["sub-007", "sub-P02", "sub-P03"]
        for key in ("session", "task", "answer", "delay"):
            assert column(other["trials"], key) == column(own["trials"], key)
    for folder, part in [("data", "task-default"), ("bids", "task-default"), ("plain", "run-1")]:
        day = figures(cli, folder, "--part", f"ses-2_{part}", "--participants", "P02")
        assert column(day["trials"], "session") == ["2"] * 8


def test_what_cannot_be_scored_is_named_and_costs_only_itself(cli):
    before = figures(cli, "data")
    save("data", "P02", 3, 10, "default_simulated", origin=Origin.SIMULATED)
    save("data", "P02", 3, 11, events=())
    save("data", "P02", 3, 12).write_bytes(b"\x89HDF\r\n\x1a\n")
    save("data", "P04", 1, 13, trials=1)

    study = figures(cli, "data")

    assert study["group"] == before["group"]
    assert study["people"][-1]["participant"] == "P04"
    assert "trial" in study["people"][-1]["error"]
    assert all(f"1415{seed}" in " ".join(study["warnings"]) for seed in (10, 11, 12))
    assert "P04 is in no figure" in cli("evaluate", "data", *QUICK).out


def test_simulated_people_and_copied_runs_are_told(cli):
    save("data", "P05", 1, 1, origin=Origin.SIMULATED)
    result = cli("evaluate", "data", *QUICK, "--participants", "007", "P05")
    assert result.out.startswith("Partly simulated data")
    assert "P05 (simulated)" in result.out
    assert "has the samples of a run of 007" in result.err


def test_one_person_of_a_study_is_scored_with_a_model_and_gets_tables_too(cli):
    cli("train", *Path("data/recordings").glob("P02_2026-03-01*"), *QUICK, "--out", "me.nbci")
    chosen = ("--subject", "P02", "--part", "ses-2")
    text = cli("evaluate", "data", *chosen, "--model", "me.nbci", "--csv", "me.csv").out
    assert "scoring 1 run of new data" in text
    assert column(table("me_trials.csv"), "participant") == ["P02"] * 8


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("data --model me.nbci", "choose that person with --subject"),
        ("data --participants P09", "no run of 'P09', only of 007, P02, P03"),
        ("data --part ses-9", "only ses-1, ses-2, task-default"),
        ("data --part ses-1 --split session", "nobody could be scored; 007: cannot split by sess"),
        ("data data", "name it alone"),
        ("data --label rest", "serve single files"),
        ("data --csv out.xlsx", "end the name in .csv"),
        ("data --csv notes.csv", "notes_trials.csv exists and is not a table"),
    ],
)
def test_a_mistake_is_named(cli, line, cause):
    Path("notes_trials.csv").write_text("my own notes")
    result = cli("evaluate", *line.split(), check=False)
    assert (result.status, result.out) == (1, "")
    assert cause in result.err
