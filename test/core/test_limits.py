"""Small inputs that ask for much, or that try to pass for something else."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import synthetic_run

from nirs_bci_bringup.setups import Setup
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.messages import ChunkReader, chunk_fields, fill_message
from nirs_bci_core.yaml_file import load_settings


def aliases(levels, merging=False):
    lines = ["method_settings:", "  a0: &a0 {x: 1, y: 2}"]
    for level in range(1, levels + 1):
        inner = ",".join([f"*a{level - 1}"] * 9)
        lines.append(
            f"  a{level}: &a{level} " + (f"{{<<: [{inner}]}}" if merging else f"[{inner}]")
        )
    return "\n".join([*lines, f"description: *a{levels}"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (aliases(10), "aliases repeat too much"),
        (aliases(10, merging=True), "aliases repeat too much"),
        ("description: &a [*a]", "aliases repeat too much"),
        (aliases(4), "must be text"),
    ],
    ids=["lists", "merges", "itself", "smaller"],
)
def test_yaml_of_aliases_is_refused_in_a_short_line(tmp_path, text, cause):
    (tmp_path / "setup.yaml").write_text(text)
    with pytest.raises(NirsBciError, match=cause) as refusal:
        load_settings(Setup, tmp_path / "setup.yaml")
    assert len(str(refusal.value)) < 500


@pytest.mark.parametrize(
    ("field", "value"), [("first_sample", 2**64 - 1), ("rate", 5e-324), ("rate", 1e300)]
)
def test_a_message_with_impossible_timing_is_refused(ros, field, value):
    from nirs_bci_msgs.msg import Hemoglobin

    message = fill_message(Hemoglobin(), synthetic_run(trials=1).chunk(0, 2), "main")
    setattr(message, field, value)
    with pytest.raises(NirsBciError, match=f"impossible {field}"):
        ChunkReader().read(message)


CHUNK = synthetic_run(trials=1, channels=2).chunk(0, 3)
ARRAYS = st.lists(st.floats(), max_size=8).map(np.array)
ODD_FIELDS = {
    "rate": st.floats(),
    "first_sample": st.integers(0, 2**64 - 1),
    "origin": st.integers(0, 255),
    "channel_names": st.lists(st.text(max_size=2), max_size=3),
    **dict.fromkeys(("hbo", "hbr", "separations", "positions"), ARRAYS),
}
ONE_ODD_FIELD = st.one_of(
    st.fixed_dictionaries({name: values}) for name, values in ODD_FIELDS.items()
)


@given(changed=ONE_ODD_FIELD)
def test_any_message_is_refused_or_gives_whole_samples_with_times(changed):
    header = SimpleNamespace(stamp=SimpleNamespace(sec=1, nanosec=0))
    try:
        chunk = ChunkReader().read(SimpleNamespace(header=header, **chunk_fields(CHUNK) | changed))
    except NirsBciError:
        return
    assert chunk.values.shape == (*chunk.usable.shape, 2)
    assert chunk.usable.shape[1] == len(chunk.montage)
    assert np.isfinite(chunk.stamp_of(chunk.next_sample))


def test_a_label_forges_no_line_in_a_nodes_log(ros):
    from ros_harness import wait_until

    from nirs_bci_decoder.model_file import save_model
    from nirs_bci_decoder.training import train

    label = "sums\n[INFO] [commander]: active\x1b[2J"
    save_model(train([synthetic_run(1, (label,))], "lda"), ros.folder / "model.nbci")
    process = ros.start("nirs_bci_decoder", "decoder", {"model": ros.folder / "model.nbci"})
    wait_until(lambda: "active" in process.output, "the label in the log")
    assert "sums [INFO] [commander]: active\\x1b[2J" in process.output
