"""A classifier of one's own: in a script, in a file, and in a package."""

import dataclasses
import io
import os
import shutil
import sys
import zipfile

import numpy as np
import pytest
import sklearn
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.registry import Registry
from nirs_bci_core.resources import share_folder
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.method import ENTRY_POINTS, Method
from nirs_bci_decoder.methods.sklearn_pipeline.method import SklearnMethod
from nirs_bci_decoder.methods.sklearn_pipeline.storage import made_from, packed, recipe_of, unpacked
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.preprocessing.base import Preprocessor
from nirs_bci_decoder.scoring.activations import score_activations
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import write_recording

RUNS = [synthetic_run(1)]


def score_from_its_file(method, path, make_run=synthetic_run):
    save_model(train([make_run(1)], method), path)
    return score_activations([decode(load_model(path), make_run(2, trials=4)).timeline()])


def run_whose_task_changes_the_covariance(seed, trials=8):
    run = synthetic_run(seed, trials=trials, channels=2, dead=("forward",))
    rhythm = np.sin(2 * np.pi * 0.15 * run.times) * (run.cues() == "forward")
    return dataclasses.replace(run, values=run.values + rhythm[:, None, None])


def test_a_forest_is_stored_and_decodes(tmp_path):
    method = SklearnMethod.wrapping(RandomForestClassifier(5, random_state=0))
    assert score_from_its_file(method, tmp_path / "model.nbci").detected == 100


def test_a_pyriemann_pipeline_is_stored_and_decodes(tmp_path):
    riemann = pytest.importorskip("pyriemann")
    steps = riemann.estimation.Covariances("oas"), riemann.tangentspace.TangentSpace()
    method = SklearnMethod.wrapping(make_pipeline(*steps, LogisticRegression()), epochs=True)
    path = tmp_path / "model.nbci"
    assert score_from_its_file(method, path, run_whose_task_changes_the_covariance).detected == 100


def test_a_smaller_budget_raises_the_threshold():
    runs = [synthetic_run(1, noise=1.0)]
    models = [train(runs, SklearnMethod(false_per_minute=budget)) for budget in (0.1, 2.0)]
    assert models[0].method.threshold_ > models[1].method.threshold_


def test_only_training_runs_the_file_that_holds_the_classifier(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recording(RUNS[0], tmp_path / "run.csv")
    (tmp_path / "mine.py").write_text("from sklearn.svm import SVC\nsvm = SVC()\n")
    choice = ("--method", "sklearn", "--set", "classifier=mine.py:svm")
    assert "usable tasks: forward" in cli("train", "run.csv", "--out", "me.nbci", *choice).out
    (tmp_path / "mine.py").write_text("raise SystemExit('this must not run')")
    assert "forward 8" in cli("decode", "run.csv", "--model", "me.nbci", "--out", "out.csv").out


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (SklearnMethod("absent.py:svm"), "cannot find the classifier"),
        (SklearnMethod("math:pi"), "no scikit-learn classifier"),
        (SklearnMethod(epochs=True), r"windows of shape \(\d+, 12, \d+\)"),
        (
            SklearnMethod.wrapping(
                make_pipeline(FunctionTransformer(np.copy), LogisticRegression())
            ),
            "may not bring with it",
        ),
    ],
)
def test_a_classifier_that_cannot_serve_is_refused_in_training(method, cause):
    with pytest.raises(NirsBciError, match=cause):
        train(RUNS, method)


def test_a_model_file_cannot_have_a_module_imported(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("raise SystemExit('this must not run')")
    monkeypatch.syspath_prepend(tmp_path)
    model, changed = train(RUNS, "sklearn"), io.BytesIO()
    stored = io.BytesIO(model.method.classifier_.tobytes())
    with zipfile.ZipFile(stored) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"sklearn.pipeline", b"planted"))
    model.method.classifier_ = np.frombuffer(changed.getvalue(), np.uint8)
    save_model(model, tmp_path / "model.nbci")
    with pytest.raises(NirsBciError, match=r"uses planted\.Pipeline"):
        load_model(tmp_path / "model.nbci")


def as_from_another_version(model, path, old, new):
    """Save it as if scikit-learn 0.1 had stored it, with `new` for `old` in its description."""
    changed = io.BytesIO()
    stored = io.BytesIO(model.method.classifier_.tobytes())
    with zipfile.ZipFile(stored) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name == "schema.json":
                assert old in content
                content = content.replace(sklearn.__version__.encode(), b"0.1").replace(old, new)
            target.writestr(name, content)
    model.method.classifier_ = np.frombuffer(changed.getvalue(), np.uint8)
    save_model(model, path)
    return path


def test_a_classifier_that_another_version_cannot_use_is_fitted_again(tmp_path):
    forest = make_pipeline(StandardScaler(), RandomForestClassifier(3, max_depth=3))
    model, later = train(RUNS, SklearnMethod.wrapping(forest)), synthetic_run(2, trials=2)
    expected = decode(model, later).evidence
    path = as_from_another_version(model, tmp_path / "model.nbci", b'"nodes"', b'"knots"')
    with pytest.warns(NirsBciWarning, match=r"scikit-learn 0\.1, .* fitted again"):
        rebuilt = load_model(path)
    np.testing.assert_allclose(decode(rebuilt, later).evidence, expected)

    del model.method.recipe_  # As the first two releases stored it.
    save_model(model, path)
    with pytest.raises(
        NirsBciError, match=r"stored by scikit-learn 0\.1, .* train the model again"
    ):
        load_model(path)


@pytest.mark.filterwarnings("error")
def test_a_classifier_that_works_under_another_version_is_kept(tmp_path):
    model = train(RUNS, "sklearn")
    model.method.classes_ = model.method.classes_[:1]  # Fitting again would fail.
    assert load_model(as_from_another_version(model, tmp_path / "model.nbci", b"{", b"{")).labels


def test_a_stored_grid_search_is_made_anew_with_its_candidates_and_no_cache_folder(tmp_path):
    grid = {"last": [LogisticRegression(C=0.5)], "memory": [str(tmp_path / "cache")]}
    pipeline = Pipeline([("first", StandardScaler()), ("last", LogisticRegression())])
    recipe = recipe_of(GridSearchCV(pipeline, grid, cv=2))

    search = made_from(recipe).fit([[0.0], [1.0]] * 2, [0, 1] * 2)

    assert search.best_estimator_["last"].C == 0.5
    assert not (tmp_path / "cache").exists()


def test_a_tree_that_points_outside_itself_is_refused():
    forest = RandomForestClassifier(1, bootstrap=False).fit([[0.0], [1.0]], [0, 1])
    forest.estimators_[0].tree_.children_left[0] = 10**6
    with pytest.raises(NirsBciError, match="tree in it is damaged"):
        unpacked(packed(forest, ()), ())


def test_packages_offer_methods_and_steps_and_a_broken_one_harms_no_other(tmp_path, monkeypatch):
    (tmp_path / "offered.py").write_text(
        "from nirs_bci_decoder.methods.lda import Lda\n"
        "from nirs_bci_decoder.preprocessing.smoothing import BandPass\n"
        "class Mine(Lda): name = 'mine'\n"
        "class MyStep(BandPass): name = 'my-step'\n"
    )
    (tmp_path / "offered-1.dist-info").mkdir()
    (tmp_path / "offered-1.dist-info" / "METADATA").write_text("Name: offered\nVersion: 1\n")
    (tmp_path / "offered-1.dist-info" / "entry_points.txt").write_text(
        f"[{ENTRY_POINTS}]\nmine = offered:Mine\nmy-step = offered:MyStep\n"
        "lda = offered:Mine\nbroken = absent:Thing\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    methods = Registry(
        "method", {"lda": "nirs_bci_decoder.methods.lda:Lda"}, (ENTRY_POINTS, Method)
    )
    steps = Registry("step", {"lda": ""}, (ENTRY_POINTS, Preprocessor))
    with pytest.warns(NirsBciWarning, match="'broken' cannot be loaded from absent:Thing"):
        assert (list(methods), list(steps)) == (["lda", "mine"], ["lda", "my-step"])
    assert (methods["lda"].name, methods["mine"].name) == ("lda", "mine")


@pytest.mark.timeout(900)
def test_the_worked_example_installs_keeps_the_contract_and_runs_live(ros, tmp_path):
    from nirs_bci_core.messages import fill_message
    from nirs_bci_msgs.msg import Hemoglobin, MentalCommand

    example = shutil.copytree(share_folder() / "examples" / "lab_methods", tmp_path / "example")
    site, run = tmp_path / "site", synthetic_run(2, trials=1)
    recording, model = tmp_path / "run.csv", tmp_path / "me.nbci"
    write_recording(RUNS[0], recording)
    ros.variables["PYTHONPATH"] = os.pathsep.join([str(site), ros.variables["PYTHONPATH"]])
    for words in (
        ("pip", "install", "--no-index", "--no-build-isolation", "--target", site, example),
        ("pytest", "-p", "no:cacheprovider", example),
        ("nirs_bci_cli", "train", recording, "--out", model, "--method", "lab-svm"),
    ):
        assert ros.run(sys.executable, "-m", *words).wait() == 0
    commands = ros.watch(MentalCommand, "bci/command")
    ros.start("nirs_bci_decoder", "decoder", {"model": model, "mode": "direct"})
    driver = ros.publisher(Hemoglobin, "nirs/main/hemoglobin", subscribers=1)
    commands.wait_for_publisher()
    driver.publish(fill_message(Hemoglobin(), run.chunk(0, len(run)), "main"))
    assert commands.wait_for(lambda each: each.command).command == "forward"
