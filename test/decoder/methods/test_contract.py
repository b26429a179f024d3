"""Our own methods and steps under the contract. A new one is held to it without a change here."""

import json
import subprocess
import sys

import numpy as np
import pytest

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind
from nirs_bci_core.settings import REQUIRED, settings_of
from nirs_bci_decoder.contract import MethodContract
from nirs_bci_decoder.contract.runs import run_of
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.model_file import save_model
from nirs_bci_decoder.preprocessing import PREPROCESSORS

HEAVY_LIBRARIES = ("sklearn", "scipy", "pywt", "matplotlib", "mne", "h5py")


def contract(**attributes):
    return type("Contract", (MethodContract,), attributes)


CASES = {
    **{name: contract(method=name) for name in METHODS},
    "lvq-with-groups-and-ica": contract(
        method="lvq", settings={"group_size": 2, "ica": True, "ica_dropped": 1}
    ),
    **{f"{name}+lda": contract(steps=(name,)) for name in PREPROCESSORS},
}
globals().update({f"Test-{name}": each for name, each in CASES.items()})
LIGHT_CASES = [name for name in CASES if name != "sklearn"]
every_learner = pytest.mark.parametrize(
    ("registry", "name"),
    [pytest.param(table, name, id=name) for table in (METHODS, PREPROCESSORS) for name in table],
)


@pytest.mark.parametrize("name", [name for name in METHODS if METHODS[name].kind is not Kind.EEG])
def test_all_steps_combine_before_any_method(name):
    case = contract(method=name, steps=tuple(PREPROCESSORS))

    decoded = decode(case.trained_on(run_of(Kind.HEMOGLOBIN, 0, 3)), case.fresh_run())

    assert np.isfinite(decoded.evidence[-1]).any()


@pytest.mark.parametrize("name", list(PREPROCESSORS))
def test_a_step_gives_a_finite_sample_for_each_and_names_its_channels(name):
    case = CASES[f"{name}+lda"]
    (step,), run = case.model().preprocessors, case.fresh_run()

    after = step.apply(run)

    assert after.values.shape == (len(run), len(step.montage_after(run.montage)), 2)
    assert after.usable.shape == after.values.shape[:2]
    assert np.isfinite(after.values).all()


@every_learner
def test_every_setting_has_a_default_and_a_description(registry, name):
    cls = registry[name]

    assert cls.name == name
    assert cls.__doc__.splitlines()[0].endswith(".")
    for each in settings_of(cls):
        assert each.default is not REQUIRED, each.name
        assert each.rule.description.endswith("."), each.name


@every_learner
def test_every_setting_can_be_given_as_text_and_an_unknown_one_is_refused(registry, name):
    def text(value):
        items = value if isinstance(value, tuple) else () if value is None else (value,)
        return ",".join(map(str, items))

    defaults = registry.create(name).get_params()

    assert registry.create(name, {k: text(v) for k, v in defaults.items()}).get_params() == defaults
    with pytest.raises(NirsBciError, match=f"settings of {name}: unknown key 'colour'"):
        registry.create(name, {"colour": "red"})


@pytest.fixture(scope="module")
def imports_by_case(tmp_path_factory):
    """The heavy libraries that each case is first to bring into a process that only decodes."""
    folder = tmp_path_factory.mktemp("models")
    for number, case in enumerate(LIGHT_CASES):
        save_model(CASES[case].model(), folder / f"{number}.nbci")
    # Loading a model decodes half a minute with it.
    program = f"""
import json, sys
from nirs_bci_decoder.model_file import load_model
left, found = set({HEAVY_LIBRARIES}), []
for number in range({len(LIGHT_CASES)}):
    load_model(f"{{sys.argv[1]}}/{{number}}.nbci")
    found.append(sorted(left & set(sys.modules)))
    left -= set(sys.modules)
print(json.dumps(found))
"""
    printed = subprocess.check_output([sys.executable, "-c", program, folder], text=True)
    return dict(zip(LIGHT_CASES, json.loads(printed), strict=True))


@pytest.mark.parametrize("case", LIGHT_CASES)
def test_decoding_imports_no_heavy_library(case, imports_by_case):
    assert imports_by_case[case] == []
