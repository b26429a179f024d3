import dataclasses
import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Montage
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.training import train
from nirs_bci_decoder.training_data.provenance import has_seen


@pytest.fixture(scope="module")
def model():
    return train([synthetic_run(1), synthetic_run(2)], "lda")


@pytest.fixture(scope="module")
def path(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "me.nbci"
    save_model(model, path)
    return path


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewritten(path, members=None, **changes):
    content = members_of(path) | (members or {})
    content["model.json"] = json.dumps(json.loads(content["model.json"]) | changes)
    with zipfile.ZipFile(path.with_name("changed.nbci"), "w") as archive:
        for name, data in content.items():
            archive.writestr(name, data)
    return path.with_name("changed.nbci")


def test_the_file_states_what_the_model_is_for(path):
    stored = json.loads(members_of(path)["model.json"])
    assert (stored["version"], stored["method"]["name"]) == (1, "lda")
    assert (stored["rate"], stored["unit"], stored["labels"]) == (5, "uM", ["rest", "forward"])
    assert stored["channels"][:2] == ["ch1", "ch2"]


def test_a_newer_format_is_refused_with_the_remedy(path):
    with pytest.raises(NirsBciError, match="format 2, but this nirs_bci reads up to 1; upgrade"):
        load_model(rewritten(path, version=2))


@pytest.mark.parametrize("array", [np.array([{"a": 1}]), np.zeros((2, 2))], ids=["pickle", "shape"])
def test_a_pickled_or_misshapen_array_is_refused_on_loading(path, array):
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=True)
    with pytest.raises(NirsBciError, match="damaged model"):
        load_model(rewritten(path, {"arrays/1.npy": buffer.getvalue()}))


@pytest.mark.parametrize("shape", [(10**12,), (10**6, 10**6), (10**12, 0)])
def test_an_array_that_declares_more_than_it_holds_is_refused(path, shape):
    buffer = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer, header)
    with pytest.raises(NirsBciError, match=r"declares the shape .*, but holds 1 values"):
        load_model(rewritten(path, {"arrays/1.npy": buffer.getvalue() + bytes(8)}))


@pytest.mark.parametrize(("member", "megabytes"), [("model.json", 5), ("arrays/1.npy", 80)])
def test_a_small_file_that_unpacks_to_much_is_refused_unread(path, member, megabytes):
    bomb = path.with_name("bomb.nbci")
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members_of(path).items():
            archive.writestr(name, content + b" " * (megabytes << 20) * (name == member))
    with pytest.raises(NirsBciError, match=f"too large to be a model: .* {megabytes} MB"):
        load_model(bomb)


def test_a_stored_rate_that_asks_for_a_huge_window_is_refused(path):
    method = json.loads(members_of(path)["model.json"])["method"]
    method["state"]["step_rate_"] = 1e7
    with pytest.raises(NirsBciError, match="too long to decode"):
        load_model(rewritten(path, method=method))


@pytest.mark.parametrize("place", [b"NUMPY", b"{", b"descr", b"<f8", b"False", b"(", b"}"])
def test_an_array_with_a_spoiled_header_is_refused(path, place):
    spoiled = members_of(path)["arrays/1.npy"].replace(place, b"[" * len(place), 1)
    with pytest.raises(NirsBciError, match="damaged"):
        load_model(rewritten(path, {"arrays/1.npy": spoiled}))


@given(share=st.floats(0, 0.999))
def test_a_file_cut_anywhere_is_refused_by_name(path, share):
    content = path.read_bytes()
    cut = path.with_name("cut.nbci")
    cut.write_bytes(content[: int(share * len(content))])
    with pytest.raises(NirsBciError, match=r"cut\.nbci"):
        load_model(cut)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (synthetic_run(channels=2), "lacks channels that the model has: ch3, ch4"),
        (synthetic_run(rate=2.5), "has a rate of 2.5 Hz, but the model has 5 Hz"),
        (dataclasses.replace(synthetic_run(), unit="mM*mm"), r"'mM\*mm', but the model is in 'uM'"),
    ],
)
def test_other_data_is_refused_with_the_difference(model, other, cause):
    with pytest.raises(NirsBciError, match=cause):
        decode(model, other)


def test_the_same_channels_in_another_order_give_the_same_labels(model):
    run = synthetic_run(3)
    turned = dataclasses.replace(
        run, values=run.values[:, ::-1], montage=Montage(run.montage.channels[::-1])
    )
    assert "forward" in decode(model, run).labels
    assert list(decode(model, turned).labels) == list(decode(model, run).labels)


def test_a_model_recognises_its_training_data_even_cut_and_rescaled(model):
    part = synthetic_run(1).between(100, 300)
    assert has_seen(model.trained_on, dataclasses.replace(part, values=part.values * 3 + 1))
    assert not has_seen(model.trained_on, synthetic_run(3))
