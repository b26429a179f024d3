"""Add new public names to the list of promises: ./run python tools/record_promises.py

No name is ever taken off the list, since programs written against a release depend on it.
"""

import importlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import catalogue

from nirs_bci_cli.system.launch_arguments import LAUNCH_FILES, arguments_of
from nirs_bci_cli.system.nodes import PACKAGES
from nirs_bci_core.resources import shipped_names

PROMISES = Path(__file__).parents[1] / "test" / "promises" / "public_names.txt"
PYTHON_NAMES = {
    "nirs_bci_core.chunk": "Chunk",
    "nirs_bci_core.errors": "NirsBciError NirsBciWarning",
    "nirs_bci_core.messages": "ChunkReader fill_message",
    "nirs_bci_core.montage": "Channel Kind Montage",
    "nirs_bci_core.origin": "Origin",
    "nirs_bci_core.recording": "Event Recording",
    "nirs_bci_decoder.classifiers.boosting": "PdiBoosting TreeAdaBoost",
    "nirs_bci_decoder.classifiers.lvq": "SelfProliferatingLVQ",
    "nirs_bci_decoder.classifiers.pruned_tree": "ReducedErrorTree",
    "nirs_bci_decoder.classifiers.rejecting_mlp": "RejectingMLP",
    "nirs_bci_decoder.contract": "MethodContract",
    "nirs_bci_decoder.decoding": "Decoded Decoder decode",
    "nirs_bci_decoder.evaluation": "cross_validate evaluate_model train_and_judge update_and_judge",
    "nirs_bci_decoder.method": "Method Step",
    "nirs_bci_decoder.methods": "DEFAULT_METHOD METHODS",
    "nirs_bci_decoder.methods.sklearn_pipeline.method": "SklearnMethod",
    "nirs_bci_decoder.model": "Model",
    "nirs_bci_decoder.model_file": "load_model save_model",
    "nirs_bci_decoder.preprocessing": "PREPROCESSORS",
    "nirs_bci_decoder.training": "train update",
    "nirs_bci_driver.formats": "ReadOptions read_recording read_recordings write_recording",
    "nirs_bci_driver.hemoglobin": "to_hemoglobin",
    "nirs_bci_driver.simulator": "SimulatorSettings simulate",
}


def python_names(name: str, value: Any) -> Iterator[str]:
    yield name
    is_ours = inspect.isclass(value) and not issubclass(value, Exception)
    if inspect.isfunction(value) or (is_ours and inspect.isfunction(vars(value).get("__init__"))):
        for position, each in enumerate(inspect.signature(value).parameters.values()):
            place = "keyword" if each.kind is each.KEYWORD_ONLY else position
            yield f"{name}({each.name}, {place})"
    for member, inner in vars(value).items() if is_ours else ():
        # scikit-learn adds set_fit_request and the like, and the contract's tests may be renamed.
        if not member.startswith(("_", "set_", "test_")):
            yield from python_names(f"{name}.{member}", inner)


def public_names() -> Iterator[str]:
    for command, actions in catalogue.command_arguments().items():
        yield f"command {command}"
        yield from (f"command {command} {flag}" for each in actions for flag in each.option_strings)
    for topic, (kind, _) in catalogue.INTERFACES.items():
        yield f"interface {topic} {kind}"
        lines = catalogue.interface_lines(kind) if kind.startswith("nirs_bci") else []
        fields = [line for line in lines if line and not line.startswith("#")]
        # A bag stores fields by their order, so their number and order are promised too.
        yield from [f"fields {kind}: {'; '.join(fields)}"] if fields else []
    yield from (f"executable {package} {node}" for node, package in PACKAGES.items())
    yield from (f"launch {file} {name}" for file in LAUNCH_FILES for name in arguments_of(file))
    for owner, cls in (
        catalogue.node_settings() | catalogue.learners() | catalogue.YAML_FILES
    ).items():
        yield from (f"setting {owner} {each.name}" for each in catalogue.nested_settings(cls))
    yield from (
        f"config {kind} {name}" for kind in catalogue.YAML_FILES for name in shipped_names(kind)
    )
    for module, names in PYTHON_NAMES.items():
        for name in names.split():
            value = getattr(importlib.import_module(module), name)
            yield from python_names(f"python {module}.{name}", value)


def promised() -> set[str]:
    return set(PROMISES.read_text().splitlines()) if PROMISES.exists() else set()


if __name__ == "__main__":
    PROMISES.write_text("\n".join(sorted(promised() | set(public_names()))) + "\n")
