"""The model file: a zip of `model.json` and `.npy` arrays. Opening one never runs code."""

import dataclasses
import io
import json
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import atomic_path, os_reason
from nirs_bci_core.montage import Kind
from nirs_bci_core.registry import Registry
from nirs_bci_core.settings import build
from nirs_bci_decoder.choosing.evidence import try_out
from nirs_bci_decoder.choosing.migration import migrated_profile
from nirs_bci_decoder.choosing.profile import ResponseProfile
from nirs_bci_decoder.method import Learner
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.model_archive import DESCRIPTION, LARGEST_DESCRIPTION, ModelArchive
from nirs_bci_decoder.pipeline.decoder import Decoder
from nirs_bci_decoder.preprocessing import PREPROCESSORS
from nirs_bci_decoder.scoring.verdict import Verdict
from nirs_bci_decoder.training_data.provenance import TrainingRun
from nirs_bci_decoder.training_data.signature import Signature

FORMAT = "nirs_bci model"
FORMAT_VERSION = 1
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError)
_ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError)

AnyLearner = TypeVar("AnyLearner", bound=Learner)


def save_model(model: Model, path: str | Path) -> None:
    arrays: list[Floats] = []
    description = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "kind": model.signature.kind.value,
        "channels": model.signature.channels,
        "rate": model.signature.rate,
        "unit": model.signature.unit,
        "labels": model.labels,
        "method": _describe(model.method, arrays),
        "preprocessing": [_describe(step, arrays) for step in model.preprocessors],
        "trained_on": [dataclasses.asdict(run) for run in model.trained_on],
        "verdict": model.verdict and dataclasses.asdict(model.verdict),
        "profile": model.responses and _encode(model.responses.state(), arrays),
        "pick_counts": dict(model.pick_counts),
    }
    members = {DESCRIPTION: json.dumps(description, indent=1, allow_nan=False).encode()}
    if len(members[DESCRIPTION]) > LARGEST_DESCRIPTION:
        raise NirsBciError(f"{model.method.name} has too much state outside arrays to be saved")
    for number, values in enumerate(arrays):
        buffer = io.BytesIO()
        np.save(buffer, values, allow_pickle=False)
        members[f"arrays/{number}.npy"] = buffer.getvalue()
    with atomic_path(Path(path)) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def load_model(path: str | Path) -> Model:
    try:
        with zipfile.ZipFile(path) as archive:
            model = _read(ModelArchive(archive))
        Decoder(model).try_out()
        if model.responses:
            try_out(model.responses, model.signature.rate, len(model.signature.channels))
    except NirsBciError as error:
        raise NirsBciError(f"{path}: {error}") from error
    except OSError as error:
        raise NirsBciError(f"cannot read the model {path}: {os_reason(error)}") from error
    except _ZIP_DAMAGE as error:
        raise NirsBciError(f"{path} is not a nirs_bci model, or is cut short") from error
    except MemoryError as error:
        raise NirsBciError(f"{path} is damaged, or needs more memory than there is") from error
    except _DAMAGE as error:
        raise NirsBciError(f"{path} is a damaged model ({error!r:.100})") from error
    return model


def is_model_file(path: Path) -> bool:
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return False
    with zipfile.ZipFile(path) as archive:
        return DESCRIPTION in archive.namelist()


def _read(archive: ModelArchive) -> Model:
    stored = archive.description()
    if stored.get("format") != FORMAT:
        raise NirsBciError("it is not a nirs_bci model")
    if stored["version"] > FORMAT_VERSION:
        raise NirsBciError(
            f"it has model format {stored['version']}, but this nirs_bci reads up to "
            f"{FORMAT_VERSION}; upgrade nirs_bci"
        )
    signature = Signature(
        Kind(stored["kind"]), tuple(stored["channels"]), float(stored["rate"]), stored["unit"]
    )
    responses = None
    if state := _decode(stored.get("profile"), archive):
        responses = ResponseProfile.from_state(state)
    elif state := _decode(stored.get("responses"), archive):
        responses = migrated_profile(state, signature.rate, len(signature.channels))
    pick_counts = stored.get("pick_counts", {})
    if not all(0 <= count < math.inf for count in pick_counts.values()):
        raise ValueError("a count of picks is negative or not finite")
    return Model(
        method=_restore(METHODS, stored["method"], archive),
        preprocessors=tuple(_restore(PREPROCESSORS, s, archive) for s in stored["preprocessing"]),
        signature=signature,
        trained_on=tuple(build(TrainingRun, run) for run in stored["trained_on"]),
        verdict=stored["verdict"] and Verdict.from_dict(stored["verdict"]),
        responses=responses,
        pick_counts=pick_counts,
    )


def _describe(learner: Learner, arrays: list[Floats]) -> dict[str, Any]:
    state = {name: _encode(value, arrays) for name, value in learner.learned_state().items()}
    return {"name": learner.name, "settings": learner.get_params(), "state": state}


def _restore(
    registry: Registry[AnyLearner], stored: dict[str, Any], archive: ModelArchive
) -> AnyLearner:
    learner = registry.create(stored["name"], stored["settings"])
    learner.restore({name: _decode(value, archive) for name, value in stored["state"].items()})
    return learner


def _encode(value: Any, arrays: list[Floats]) -> Any:
    """What JSON has no form for becomes an object whose one key names its type."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": f"arrays/{len(arrays) - 1}.npy"}
    if isinstance(value, dict):
        return {"dict": [_encode(list(pair), arrays) for pair in value.items()]}
    if isinstance(value, (list, tuple)):
        items = [_encode(item, arrays) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    return value


def _decode(stored: Any, archive: ModelArchive) -> Any:
    match stored:
        case {"array": member}:
            return archive.array(member)
        case {"dict": pairs}:
            return dict(_decode(pairs, archive))
        case {"tuple": items}:
            return tuple(_decode(items, archive))
        case {"float": text}:
            return float(text)
        case list():
            return [_decode(item, archive) for item in stored]
    return stored
