"""A study in headless Chromium, on a live LSL source and the real nodes."""

import json
import secrets
import shutil
import signal
from datetime import date, timedelta

import numpy as np
import pytest
from browsing import button, expect, spoken, until

from nirs_bci_console.catalogue import Catalogue
from nirs_bci_console.data_folder import MODELS, RECORDINGS
from nirs_bci_core.montage import Kind
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.model_file import load_model
from nirs_bci_driver.formats import journal, read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin

pylsl = pytest.importorskip("pylsl")
pytestmark = pytest.mark.filterwarnings("ignore:.*gaps? in the samples")


@pytest.fixture
def plug_in(ros):
    from lsl_cap import LslCap

    from nirs_bci_msgs.msg import Marker

    cues, caps = ros.watch(Marker, "bci/marker"), []

    def plug_in(speed, **driver):
        cap = LslCap(cues, speed)
        caps.append(cap)
        cap.plug_in()
        source = {"source": "lsl", "instrument": "nirx-aurora", "stream_name": cap.name}
        ros.start("nirs_bci_driver", "driver", source | driver)
        return cap

    yield plug_in
    for cap in caps:
        cap.unplug()


def start_run(page, code):
    page.get_by_label("Participant code").fill(code)
    expect(page.locator("#run-content")).to_have_text("Records the raw light.")
    button(page, "Start the run").click()


def await_model(page, code):
    """The comparison and the report have tests of their own, and take longer."""
    expect(page.locator("#train-result")).to_contain_text(f"The model is of {code}")
    expect(page.locator("#models li", has_text="✓ loaded")).to_contain_text(f"{code}_")
    page.evaluate("document.querySelector('[data-action=cancel_training]').click()")
    expect(page.locator("#train-setup")).to_be_visible()


def await_samples(page):
    now = "() => import('./state.js').then(({ state }) => state.now)"
    start = page.evaluate(now)
    while page.evaluate(now) < start + 0.5:
        page.wait_for_timeout(100)


def make_it_yesterday(folder):
    today = date.today()
    for path in folder.paths(RECORDINGS):
        path.rename(path.with_name(path.name.replace(str(today), str(today - timedelta(days=1)))))


@pytest.mark.timeout(900)
def test_two_participants_on_two_days_with_a_restart_and_a_dropout(
    ros, plug_in, start_console, page, folder, tmp_path, cli
):
    cap = plug_in(speed=100, pathlength_factor="6.5,5.5")
    ros.start("nirs_bci_decoder", "decoder")
    protocol = tmp_path / "study.yaml"
    protocol.write_text("trials: 8\ntask_duration: 8\nrest: [26, 36]\ntasks: {forward: {}}")
    options = {"protocol": protocol, "start_view": "calibrate", "heartbeat_timeout": 10.0}
    console = start_console(**options)
    page.goto(console.url)
    chip, runs, models = map(page.locator, ("#visit-chip", "#recordings label", "#models li"))
    result, nodes = page.locator("#run-result"), page.locator("#nodes")
    expect(page.locator("header .origin")).to_contain_text("Live data")
    expect(nodes).to_contain_text("no model is loaded")
    expect(chip).to_have_text("No participant")
    expect(button(page, "Enter a code to start")).to_be_disabled()

    cap.drops_out_in_a_trial = True
    start_run(page, "P01")
    expect(page.locator("#run-reason")).to_contain_text("goes on by itself")
    cap.unplug()
    cap.plug_in()
    expect(result).to_contain_text("✓ Saved 8 trials in P01_")
    button(page, "Train on 1 run").click()
    await_model(page, "P01")
    expect(nodes).not_to_contain_text("no model is loaded")

    cap.head = 3
    page.get_by_label("Participant code").fill("P02")
    button(page, "Confirm").click()
    expect(nodes).to_contain_text("no model is loaded")
    page.reload()
    expect(chip).to_have_text("P02 · session 1")
    expect(page.locator("#recordings")).to_have_text("No run of P02 has been recorded yet.")
    expect(models).to_have_text("None yet.")
    button(page, "Start the run").click()
    expect(result).to_contain_text("✓ Saved 8 trials in P02_")
    page.get_by_label("Show everyone's files").check()
    page.locator("#recordings").get_by_label("P01_").check()
    button(page, "Train on 2 runs").click()
    expect(page.locator("#notice")).to_contain_text("would mix the data of P01, P02")
    page.get_by_label("Allow mixing people").check()
    button(page, "Use P01_").click()
    expect(page.locator("#strangers")).to_contain_text("is of P01, but the participant is P02")
    expect(page.get_by_label("Allow mixing people")).not_to_be_checked()
    page.get_by_label("Show everyone's files").uncheck()
    button(page, "Train on 1 run").click()
    await_model(page, "P02")
    expect(page.locator("#strangers")).to_be_hidden()

    assert console.stop(signal.SIGTERM) == 0
    page.goto("about:blank")
    errors = [each for each in page.errors if "WebSocket" not in each]
    page.errors.clear()
    make_it_yesterday(folder)
    page.goto(start_console(**options).url)
    expect(chip).to_have_text("No participant")
    expect(nodes).to_contain_text("decoder")
    expect(nodes).not_to_contain_text("no model is loaded")  # The decoder still has P02's.

    for cap.head, code in ((0, "P01"), (3, "P02")):
        page.locator("#known-people").get_by_role("button", name=code).click()
        expect(chip).to_have_text(f"{code} · session 2")
        expect(nodes).to_contain_text("no model is loaded")
        start_run(page, code.lower())
        expect(result).to_contain_text(f"✓ Saved 8 trials in {code}_")
        expect(runs).to_have_count(2)
        expect(models).to_contain_text("usable for choosing")
        runs.filter(has_text="session 1").click()  # The model has this one already.
        button(page, "Add trials").click()
        await_model(page, code)

    visits = [(run.participant, run.session) for run in Catalogue(folder).runs()]
    assert visits == [("P01", "1"), ("P02", "1"), ("P01", "2"), ("P02", "2")]
    trained_on = [[run.visit for run in load_model(m).trained_on] for m in folder.paths(MODELS)]
    assert trained_on[::-1] == [visits[:1], visits[1:2], visits[::2], visits[1::2]]
    assert errors + page.errors == []
    check_retraining(cli, folder, tmp_path / "again.nbci")
    check_export(cli, folder, tmp_path / "bids")
    people = json.loads(cli("evaluate", folder.root, "--split", "session", "--json").out)["people"]
    found = [(each["participant"], each["sessions"], each["p"] < 0.05) for each in people]
    assert found == [("P01", 1, True), ("P02", 1, True)]  # The first day only trains.


def check_retraining(cli, folder, again):
    path = Catalogue(folder).runs()[0].path
    run = read_recording(path)
    assert (run.kind, run.metadata["pathlength_factor"]) == (Kind.LIGHT, "6.5,5.5")
    assert len(run.segments()) > 1
    cli("train", path, "--out", again)
    models = map(load_model, (again, folder.paths(MODELS)[-1]))
    ours, consoles = (decode(model, to_hemoglobin(run)) for model in models)
    np.testing.assert_allclose(ours.evidence, consoles.evidence, atol=1e-9)
    assert list(ours.labels) == list(consoles.labels)


def check_export(cli, folder, root):
    """MNE finds the source's own names and optodes, and each head's response under its name."""
    from lsl_cap import MONTAGE

    mne_bids = pytest.importorskip("mne_bids")
    from mne.preprocessing import nirs

    cli("export", folder.root, root)
    places = [(*each.source_position, *each.detector_position) for each in MONTAGE.channels]
    for code, head in (("P01", 0), ("P02", 3)):
        path = mne_bids.BIDSPath(code, "1", "study", run="01", datatype="nirs", root=root)
        raw = mne_bids.read_raw_bids(path, verbose="error").load_data()
        assert raw.ch_names == [f"{name} {nm}" for name in MONTAGE.names for nm in (760, 850)]
        assert np.allclose([each["loc"][3:9] for each in raw.info["chs"][::2]], places)
        hbo = nirs.beer_lambert_law(nirs.optical_density(raw)).pick("hbo")
        onsets = raw.annotations.onset[raw.annotations.description == "forward"]
        rows = raw.time_as_index(onsets[onsets < raw.times[-1] - 8])
        rise = (hbo.get_data()[:, rows + 70] - hbo.get_data()[:, rows]).mean(axis=1)
        assert hbo.ch_names[rise.argmax()] == f"{MONTAGE.names[head]} hbo"


def test_a_spoken_light_of_the_copy_task_is_marked_when_it_is_heard(
    open_stage, page, graph, tmp_path
):
    protocol = tmp_path / "slow.yaml"  # A busy machine has half a minute to speak each light.
    protocol.write_text("items: [water, music]\nfirst_rest: 1\nrest: 60\ntasks: {effort: {}}")
    stage = open_stage(start_view="ear", protocol=str(protocol))
    page.evaluate("speech.latency = 500")
    page.keyboard.press("x")  # A browser speaks only after a key or a touch.
    until(page, lambda: stage.monitor.by_ear)
    stage.session.start_run("slow", "P01")
    planned = until(page, lambda: stage.session.participant_view().get("cue"))
    [light] = until(page, lambda: [each for each in graph.markers if each.is_light][:1])
    assert light.onset >= planned + 0.5
    assert any(text.lower().endswith(light.label.split("/")[-1]) for text in spoken(page))


def test_the_cap_is_checked_and_the_labs_own_program_cues_a_run(
    plug_in, start_console, page, folder
):
    name = f"cues-{secrets.token_hex(4)}"
    program = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))
    cap = plug_in(speed=1, marker_stream=name)
    cap.pulseless, cap.saturated, cap.dark = [0], [1], [12]
    page.goto(start_console(protocol="markers", participant="P03").url)
    rows = page.locator("#cap-problems").get_by_role("button")
    worst_first = ["S1_D3saturated: lower the gain", "S5_D3dark: part the hair", "S1_D1weak pulse"]
    expect(rows).to_contain_text(worst_first)
    rows.filter(has_text="dark").click()
    expect(page.locator("#traces-range")).to_have_text("13–18 of 24")

    page.keyboard.press("2")
    assert program.wait_for_consumers(120)
    start_run(page, "P03")
    expect(page.locator("#run-cue")).to_have_text("Waiting for markers")
    await_samples(page)
    for marker in ("zählen", "rest", "zählen"):
        program.push_sample([marker])
        expect(page.locator("#run-cue")).to_have_text(marker)
        await_samples(page)
    [running] = folder.paths(RECORDINGS, journal.SUFFIX)
    while len(read_recording(running).events) < 3:  # A marker past the last sample is not kept.
        await_samples(page)
    shutil.copy(running, running.with_name(f"unsaved.snirf{journal.SUFFIX}"))
    button(page, "End and save").click()
    for told in (
        "before the first 'zählen' may be missing",
        "'run_end' was not",
        "Saved 3 markers",
    ):
        expect(page.locator("#run-result")).to_contain_text(told)
    events = read_recording(*folder.paths(RECORDINGS)).events
    assert [event.label for event in events] == ["zählen", "rest", "zählen"]
    expect(page.locator("#unsaved")).to_contain_text("Not yet saved: unsaved")
    button(page, "Save now").click()
    expect(page.locator("#recordings")).to_contain_text("unsaved.snirf")
    expect(page.locator("#unsaved")).to_be_hidden()
    assert page.errors == []
