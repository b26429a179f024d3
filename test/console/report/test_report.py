import base64
import dataclasses
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from synthetic import synthetic_run

from nirs_bci_console.report import data_figures, drawing, method_figures, write_report
from nirs_bci_core.errors import NirsBciWarning
from nirs_bci_core.recording import Event
from nirs_bci_decoder.evaluation import evaluate_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.simulator.eeg_physiology import simulate_eeg

ODD_TASK = r"_<script>$\oops$ 暗算"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


@pytest.fixture(scope="module")
def evaluation():
    runs = [synthetic_run(seed, (ODD_TASK,), trials=4, channels=3, rate=2.0) for seed in (0, 1)]
    new = dataclasses.replace(runs[1], name="<img src=x>.snirf")
    return evaluate_model(train(runs[:1], "phase-plane"), [new])


@pytest.fixture(scope="module")
def page(evaluation, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(path, [evaluation])
    return Page(path.read_text(encoding="utf-8"))


def test_the_report_holds_every_figure_and_needs_no_other_file(page):
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    titles = " | ".join(image["alt"] for image in images)
    wanted = (
        "Detection against.*Mean response.*Channel quality.*Cue against.*Phase plane.*Confusion"
    )
    assert re.search(wanted, titles)
    for image in images:
        picture = base64.b64decode(image["src"].removeprefix("data:image/png;base64,"))
        assert picture.startswith(b"\x89PNG")
    assert all(attributes.get("href", "#").startswith("#") for _, attributes in page.tags)


def test_labels_and_file_names_stay_text(page):
    assert "script" not in {tag for tag, _ in page.tags}
    assert "<img src=x>.snirf" in page.texts
    assert any(ODD_TASK in text for text in page.texts)


def test_figures_stand_beside_chance_and_always_rest_and_are_marked_simulated(page, evaluation):
    assert page.texts.count("SIMULATED DATA") == 3  # The title, the summary and the method.
    row = page.texts.index("trials detected")
    assert page.texts[row + 1] == "by chance"
    row = page.texts.index("correct output, %")
    columns = (evaluation.figures, evaluation.chance, evaluation.always_rest)
    assert page.texts[row + 1 : row + 4] == [f"{each['correct_output']:.1f}" for each in columns]


def test_a_score_on_training_data_gets_a_warning_and_no_verdict(tmp_path, monkeypatch):
    monkeypatch.setattr(drawing, "embedded", lambda _, caption: caption)  # Drawing is slow.
    run = synthetic_run(trials=4)
    with pytest.warns(NirsBciWarning):
        flattered = evaluate_model(train([run], "lda"), [run])
    write_report(tmp_path / "report.html", [flattered])
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "flatter it" in html
    assert "Verdict" not in html
    assert "not judged" in html


def drawn_panels(monkeypatch, method):
    """The axes of the method's picture, and the run that it shows."""
    monkeypatch.setattr(drawing, "embedded", lambda figure, _: figure.axes)
    runs = [synthetic_run(seed, ("left", "right"), trials=3, rate=2.0) for seed in (0, 1)]
    (panels,) = method_figures.method_pictures(evaluate_model(train(runs[:1], method), runs[1:]))
    return panels, runs[1]


def test_a_tasks_evidence_is_drawn_against_its_own_cues_only(monkeypatch):
    panels, run = drawn_panels(monkeypatch, "lda")
    assert len(panels) == 2
    for axes in panels:
        shaded = [path.vertices[:, 0].min() for path in axes.collections[0].get_paths()]
        assert shaded == [trial.onset for trial in run.trials if trial.label == axes.get_ylabel()]


def test_a_codebook_that_has_yet_to_grow_gets_a_bar_for_each_class(monkeypatch):
    (axes,), _ = drawn_panels(monkeypatch, "lvq")
    whole, *parts = (bar.get_width() for bar in axes.patches)
    assert (len(parts), sum(parts)) == (3, whole)


def test_units_are_printed_with_their_symbols():
    assert drawing.with_symbols("Slope (uM/s), mM*mm, sum") == "Slope (µM/s), mM·mm, sum"


def test_the_mean_response_is_the_simulated_one_and_skips_a_trial_with_a_gap():
    run = synthetic_run(trials=4, noise=0.0)
    numbers = run.sample_numbers + (run.times > run.trials[0].onset + 2)
    times, epochs, duration = data_figures.task_epochs(
        "forward", [dataclasses.replace(run, sample_numbers=numbers)]
    )
    assert (len(epochs), duration) == (3, 12)
    at_the_end = epochs[:, np.searchsorted(times, 12)].mean(axis=0)
    assert at_the_end[:2] == pytest.approx(np.array([[1, -0.3], [0, 0]]), abs=0.03)


def test_eeg_gets_spectra_in_place_of_responses():
    run = simulate_eeg([Event(5, 10, "letter")], 20, 0, 0)
    assert "Mean spectrum" in data_figures.mean_responses([run])
