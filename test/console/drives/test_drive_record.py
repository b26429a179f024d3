"""From messages to the report, without ROS."""

import csv
import errno
import hashlib
import json
import os
from datetime import datetime, timezone
from types import SimpleNamespace as Message

import pytest
from commander_bench import Bench

from nirs_bci_console.drives.event_log import EventLog
from nirs_bci_console.drives.record_file import FILE_NAME, RecordWriter, read_record
from nirs_bci_console.drives.summary import DriveSummary
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.study import Visit

STARTED = datetime(2026, 3, 2, 14, 15, tzinfo=timezone.utc)
# As version 1 was first written. It must open for ever.
VERSION_1 = """\
{"format": "nirs_bci drive record", "version": 1, "started": "2026-03-02T14:15:00+01:00"}
{"n": 1, "time": 0.0, "kind": "visit", "participant": "P07", "session": "2"}
{"n": 2, "time": 1.0, "kind": "outputs", "state": "disabled", "reason": "not enabled yet"}
{"n": 3, "time": 2.0, "kind": "outputs", "state": "active", "reason": "", "grant": "1f"}
{"n": 4, "time": 3.0, "kind": "command", "command": "forward", "label": "sums"}
{"n": 5, "time": 4.5, "kind": "outputs", "state": "fault", "reason": "poor signal"}
{"n": 6, "time": 5.0, "kind": "end"}
"""


class Lab:
    """Each message comes 0.1 s after the one before."""

    def __init__(self, folder, participant="P01"):
        self.folder, self.now = folder, 0.0
        self.writer = RecordWriter(folder, STARTED, "/lab")
        self.log = EventLog(self.writer, Visit(participant))
        self.file = self.writer.folder / FILE_NAME

    def hear(self, what, *words, **fields):
        self.now += 0.1
        getattr(self.log, f"hear_{what}")(*(words or [Message(**fields)]), self.now)

    def permit(self, state, reason="", grant=7):
        grant = grant if state in ("waiting", "active") else 0
        common = {"instance_id": 1, "valid_for": 0.4, "origin": 1}
        self.hear("permit", state=state, reason=reason, grant_id=grant, **common)

    def enable(self, grant=7):
        self.permit("waiting", "waiting for rest", grant)
        self.permit("active", grant=grant)

    def command(self, command="", label="rest", fault=""):
        self.hear("command", command=command, label=label, fault=fault)

    def pick(self, item):
        self.hear("pick", item=item, command=item, probability=0.97, practice=False, undoes="")

    def cause(self, event, cause, source, command=""):
        self.hear("cause", event=event, command=command, cause=cause, source=source)

    def health(self, node, problem="", **values):
        level = Level.WARN if problem else Level.OK
        self.hear("health", f"/lab/{node}", Diagnosis(level, problem or "well", values))

    def load(self, content, people="P01"):
        model = self.folder / "me.nbci"
        model.write_bytes(content)
        digest = hashlib.sha256(content).hexdigest()
        self.health("decoder", model="lda", file=model, sha256=digest, people=people)
        return digest

    def wait(self, seconds):
        for _ in range(seconds):
            self.now += 1
            self.log.tick(self.now)

    def end(self):
        self.log.end(self.now)
        self.writer.close()

    def events(self):
        return [(h.event, h.subject, h.why) for h in DriveSummary(read_record(self.file)).events]


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    lab.permit("disabled", "not enabled yet")
    return lab


def test_a_record_without_the_commanders_causes_tells_each_event_once_with_its_cause(lab):
    lab.hear("robot", robot="a base", mock=False, names=["forward", "kitchen"])
    lab.command("forward", "sums")
    lab.command()
    lab.enable()
    for command in ("forward", "forward", "", "back"):
        lab.command(command, "sums" if command else "rest")
    lab.command("kitchen", "sums")
    lab.pick("kitchen")
    goal = {"goal_id": 5, "command": "kitchen", "title": "Kitchen", "step": 1, "steps": 1}
    lab.hear("goal", state="running", detail="3 m to go", **goal)
    lab.hear("goal", state="running", detail="2 m to go", **goal)
    lab.command("stop", "song")
    lab.permit("fault", "poor signal")
    lab.hear("goal", state="cancelled", detail="poor signal", **goal)
    lab.enable(grant=8)
    status = {"name": "console", "kind": "console", "instance_id": 3, "dry_run": False}
    lab.hear("output", active=True, fault="", detail="", **status)
    lab.permit("estop", "emergency stop")
    lab.end()
    assert [each for each in lab.events() if each[0] not in ("waiting", "active")][3:] == [
        ("ignored", "forward", "the outputs were off (disabled)"),
        ("enabled", "outputs", ""),
        ("command", "forward", "the decoder said 'sums'"),
        ("released", "forward", "the decoder said rest"),
        ("ignored", "back", "the robot file lacks this command"),
        ("pick", "kitchen", "probability 0.97"),
        ("command", "kitchen", "it was picked"),
        ("goal running", "Kitchen", "3 m to go"),
        ("stop", "stop", "the decoder said 'song'"),
        ("fault", "outputs", "poor signal"),
        ("goal cancelled", "Kitchen", "poor signal"),
        ("enabled", "outputs", "(from the console's page)"),
        ("emergency stop", "outputs", "emergency stop"),
    ]
    first, second = DriveSummary(read_record(lab.file)).drives
    assert first.commands == {"forward": 1, "kitchen": 1, "stop": 1}
    assert (first.goals, first.ending) == ({"cancelled": 1}, "fault: poor signal")
    assert (second.commands, second.ending) == ({}, "emergency stop")


def test_each_drive_has_its_own_person_and_model_and_a_mixture_is_pointed_out(lab, cli):
    digests = [lab.load(b"first")]
    lab.enable()
    lab.permit("disabled", "disabled on request")
    lab.health("console", participant="P02", session="3")
    digests.append(lab.load(b"second"))
    lab.enable(grant=8)
    lab.end()
    text = cli("report", lab.folder).out
    _, first, second = text.partition("\nEvents")[0].split("\n\nDrive ")
    assert ("P01" in first, digests[0][:12] in first, "P02" in first) == (True, True, False)
    assert ("P02, session 3" in second, digests[1][:12] in second) == (True, True)
    assert "Drive 2: P02 drove with a model of P01" in text
    assert "Drive 1: " not in text
    copy = lab.writer.folder / f"model-{digests[0][:12]}.nbci"
    assert copy.read_bytes() == b"first"
    copy.write_bytes(b"other")
    assert f"{copy.name} IS MISSING OR CHANGED" in cli("report", lab.folder).out


@pytest.mark.parametrize(
    ("name", "cause"), [("gone", "not on the machine"), ("new", "had changed")]
)
def test_a_model_that_cannot_be_copied_is_known_by_its_hash(lab, cli, name, cause):
    (lab.folder / "new").write_text("not what was loaded")
    lab.health("decoder", model="lda", file=lab.folder / name, sha256="ab" * 32)
    lab.end()
    [line] = [each for each in cli("report", lab.folder).out.splitlines() if "ab" * 32 in each]
    assert cause in line
    assert not list(lab.writer.folder.glob("model*"))


def test_parameters_and_the_robot_file_are_kept(lab, cli):
    lab.hear("parameters", "/lab/commander", {"robot": "arm", "allowed_origins": ["live"]})
    lab.hear("parameters", "/lab/console", {"port": 8765})
    lab.end()
    assert "port: 8765" in cli("report", lab.folder).out
    assert "joint" in next(lab.writer.folder.glob("robot-*.yaml")).read_text()


def test_a_commander_that_falls_silent_ends_the_drive_but_a_frozen_recorder_does_not(lab):
    lab.enable()
    lab.now += 30
    lab.log.tick(lab.now)
    lab.permit("active")
    last_heard = lab.now
    lab.wait(4)
    [drive] = DriveSummary(read_record(lab.file)).drives
    assert drive.end == pytest.approx(last_heard, abs=0.01)
    assert "the commander fell silent" in drive.ending


def test_a_record_that_is_cut_anywhere_opens_with_a_notice(lab, cli):
    lab.enable()
    lab.command("forward", "sums")
    lab.end()
    whole = lab.file.read_bytes()
    assert "has no end" not in cli("report", lab.file).out
    for length in range(whole.index(b"\n"), len(whole) - 1, 23):
        lab.file.write_bytes(whole[:length])
        assert "Notice: This record has no end" in cli("report", lab.file).out


def test_a_full_disk_is_told_and_loses_nothing_if_room_is_made(lab, cli, monkeypatch):
    room, write = [20], os.write

    def write_while_there_is_room(file, data):
        if not room:
            raise OSError(errno.ENOSPC, "full")
        return write(file, data[: room.pop()])

    with monkeypatch.context() as patch:
        patch.setattr(os, "write", write_while_there_is_room)
        lab.enable()
        lab.command("forward", "sums")
        lab.wait(1)
    assert "no space left" in lab.writer.problem
    assert "Notice: The disk was full" in cli("report", lab.folder).out
    lab.end()
    assert not lab.writer.problem
    assert ("command", "forward", "the decoder said 'sums'") in lab.events()
    assert "Notice" not in cli("report", lab.folder).out


def test_a_folder_that_cannot_be_made_or_is_deleted_is_a_problem_and_no_crash(lab, tmp_path):
    (tmp_path / "file").touch()
    assert "not a directory" in Lab(tmp_path / "file").writer.problem
    lab.file.unlink()
    lab.wait(1)
    assert "was deleted" in lab.writer.problem


def test_lost_messages_and_lines_are_told(lab, cli):
    for number in (4, 5, 9):
        lab.log.count("bci/command", 1, number, lab.now)
    lab.end()
    lines = lab.file.read_text().splitlines(keepends=True)
    lab.file.write_text("".join(lines[:2] + lines[3:]))
    text = cli("report", lab.folder).out
    assert "missed 3 message(s)" in text
    assert "damaged or were taken out: 1." in text


def test_users_text_stays_text_in_every_form(lab, cli):
    label = "<script>\x1b[2J\nNotice: forged"
    lab.enable()
    lab.command("=1+1", label)
    lab.end()
    text = cli("report", lab.folder).out
    assert "\x1b" not in text
    assert "\nNotice: forged" not in text
    cli("report", lab.folder, "--out", lab.folder / "drive.html")
    assert "<script>" not in (lab.folder / "drive.html").read_text()
    cli("report", lab.folder, "--out", lab.folder / "drive.csv")
    with (lab.folder / "drive.csv").open(encoding="utf-8-sig", newline="") as file:
        row = list(csv.DictReader(file))[-1]
    assert (row["participant"], row["drive"], row["subject"]) == ("P01", "1", "'=1+1")
    assert label in row["cause"]


def test_records_of_one_second_stay_apart_and_are_listed(lab, cli):
    Lab(lab.folder, "P02").end()
    lab.end()
    first, second = cli("report", lab.folder, "--list").out.splitlines()
    assert ("P01" in first, "P02" in second) == (True, True)


def test_version_1_opens_and_a_newer_one_is_refused(tmp_path, cli):
    file = tmp_path / FILE_NAME
    file.write_text(VERSION_1)
    text = cli("report", tmp_path).out
    for expected in ("P07, session 2", "14:15:02 to 14:15:04, 2.5 s", "1 forward", "poor signal"):
        assert expected in text
    file.write_text(VERSION_1.replace('"version": 1', '"version": 2'))
    assert "upgrade nirs_bci" in cli("report", tmp_path, check=False).err


@pytest.mark.parametrize("value", [None, 5, "text", [1], {"a": 1}])
def test_no_value_of_a_wrong_type_gives_a_traceback(lab, cli, value):
    lab.load(b"model")
    lab.hear("parameters", "/lab/commander", {"robot": "arm", "allowed_origins": ["live"]})
    lab.hear("robot", robot="a base", mock=False, names=["forward"])
    lab.hear("dose", name="stimulator", charge_mc=1.5, bursts=1)
    lab.enable()
    lab.command("forward", "sums")
    lab.end()
    lines = [json.loads(line) for line in lab.file.read_text().splitlines()]
    for key in {key for line in lines for key in line}:
        spoiled = [line | {key: value} if key in line else line for line in lines]
        lab.file.write_text("\n".join(map(json.dumps, spoiled)))
        result = cli("report", lab.file, check=False)
        assert result.out or result.err.count("\n") == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["absent"], "there is no absent"),
        (["empty"], "holds no drive record"),
        (["notes.txt"], "is not a drive record"),
        ([".", "--out", "notes.txt"], "pass --overwrite"),
        ([".", "--out", "drive.pdf"], "end the name in .txt, .html, .csv"),
    ],
)
def test_a_mistake_is_named(lab, cli, monkeypatch, words, cause):
    monkeypatch.chdir(lab.folder)
    (lab.folder / "empty").mkdir()
    (lab.folder / "notes.txt").write_text("mine")
    assert cause in cli("report", *words, check=False).err


def test_permits_that_are_read_late_are_no_silence(lab):
    lab.enable()
    for second in range(1, 20):
        lab.permit("active")  # It arrived up to 17 s ago.
        lab.log.tick(second)
    lab.permit("disabled", "disabled by the operator")
    lab.end()
    [drive] = DriveSummary(read_record(lab.file)).drives
    assert drive.ending == "disabled by the operator"


def test_a_record_that_began_within_a_drive_or_ended_unread_says_so(tmp_path, cli):
    late = Lab(tmp_path)
    late.permit("active")
    late.log.note_unread()
    late.end()
    text = cli("report", tmp_path).out
    assert "enabled before this record began" in text
    assert "incomplete after 14:15:00" in text


def test_a_goal_outlasts_its_command_and_only_stop_is_taken_meanwhile(lab):
    lab.enable()
    goal = {"goal_id": 5, "command": "kitchen", "title": "Kitchen", "step": 1, "steps": 1}
    lab.hear("goal", state="running", detail="", **goal)  # It overtook its command.
    for command in ("kitchen", "", "forward", "", "stop"):
        lab.command(command, "sums" if command else "rest")
    lab.hear("goal", state="cancelled", detail="the participant chose to stop", **goal)
    lab.command("forward", "sums")
    lab.end()
    assert lab.events()[-5:] == [
        ("command", "kitchen", "the decoder said 'sums'"),
        ("ignored", "forward", "only stop is taken while a goal runs"),
        ("stop", "stop", "the decoder said 'sums'"),
        ("goal cancelled", "Kitchen", "the participant chose to stop"),
        ("command", "forward", "the decoder said 'sums'"),
    ]


class RecordedBench(Bench):
    """The real commander. Its causes reach the record `delay` seconds after its permits."""

    def __init__(self, lab, delay):
        self.lab, self.delay = lab, delay
        super().__init__()

    def send_permit(self, state, reason, grant_id, _origin):
        self.lab.now = self.now - 0.1
        self.lab.permit(state.value, reason, grant_id)

    def summary(self):
        for cause in self.run(0.5).causes:
            self.lab.log.hear_cause(cause, cause.at + self.delay)
        self.lab.end()
        return DriveSummary(read_record(self.lab.file))


ENDINGS = {
    "disabled: the commander has shut down (from Ctrl-C)": lambda b: b.commander.close(
        b.now, "Ctrl-C"
    ),
    "emergency stop: Stop was pressed (from a page)": lambda b: b.commander.stop(
        "Stop was pressed", "a page", b.now
    ),
    "bci/estop": lambda b: b.supervisor.latch_estop(b.now),
    "disabled: the participant was changed (from the console)": lambda b: b.supervisor.disable(
        "the participant was changed", b.now, "the console"
    ),
    "poor signal": lambda b: b.say(fault="poor signal"),
    "decoder": lambda b: b.alive.remove("decoder") or b.run(2),
    "joint": lambda b: b.alive.remove("joints") or b.run(2),
}


@pytest.mark.parametrize("delay", [-0.02, 0.02])
@pytest.mark.parametrize("ending", ENDINGS)
def test_each_way_of_ending_a_drive_is_told_once_with_its_cause_and_source(lab, ending, delay):
    bench = RecordedBench(lab, delay).activate().run(1).say("forward").run(0.2)
    ENDINGS[ending](bench)
    summary = bench.summary()
    [drive] = summary.drives
    assert ending in drive.ending
    assert drive.commands == {"forward": 1}
    later = [each.event for each in summary.events if each.time > drive.start]
    assert sum(map(later.count, ("fault", "disabled", "emergency stop"))) == 1
    assert later.count("released") == 1


def test_a_picked_move_follows_its_pick_and_ends_by_its_timer(lab):
    bench = RecordedBench(lab, -0.02).activate().run(1)
    bench.commander.note_pick("forward", bench.now)
    lab.pick("forward")
    bench.say("forward").run(3).say().summary()
    assert lab.events()[-3:] == [
        ("pick", "forward", "probability 0.97"),
        ("command", "forward", "it was picked (from the participant)"),
        ("released", "forward", "its time was up (from the command's timer)"),
    ]


def test_a_client_that_names_itself_is_the_source_and_a_second_stop_is_told_too(lab):
    lab.cause("enabled", "Enable was pressed", "the operator's page")
    lab.enable()
    lab.cause("enabled", "enabled on request", "bci/enable")
    lab.permit("estop", "emergency stop")
    lab.cause("stopped", "pressed", "the participant's page")
    lab.cause("stopped", "asked", "nirs-bci stop")
    lab.permit("disabled", "cleared")
    lab.cause("cleared", "on request", "bci/clear_stop")
    lab.cause("cleared", "on request", "nirs-bci stop")
    assert [each for each in lab.events() if "(from" in each[2]] == [
        ("enabled", "outputs", "Enable was pressed (from the operator's page)"),
        ("emergency stop", "outputs", "pressed (from the participant's page)"),
        ("emergency stop", "outputs", "asked (from nirs-bci stop)"),
        ("cleared", "outputs", "on request (from nirs-bci stop)"),
    ]


def test_a_withheld_burst_is_no_command_and_a_rehearsal_says_so(lab, cli):
    lab.hear("robot", robot="FES", mock=True, names=["raise_arm"])
    status = {"name": "stimulator", "kind": "stimulator", "instance_id": 3, "detail": ""}
    lab.hear("output", dry_run=True, active=False, fault="", **status)
    lab.hear("dose", name="stimulator", charge_mc=1.5, bursts=1)
    lab.hear("dialogue", learning=True, learned_file="")
    lab.enable()
    lab.cause("command began", "the decoder gave it", "the participant", "raise_arm")
    lab.cause("command refused", "the switch is not held", "the stimulator", "raise_arm")
    lab.cause("command ended", "the decoder said rest", "the decoder", "raise_arm")
    lab.end()
    text = " ".join(cli("report", lab.folder).out.split())
    for expected in ("Learning on Commands none Ignored 1 raise_arm", "(dry run)", "was a mock"):
        assert expected in text
    assert lab.events()[-1] == (
        "ignored",
        "raise_arm",
        "the switch is not held (from the stimulator)",
    )


def test_what_repeats_is_told_once(tmp_path, cli):
    lab = Lab(tmp_path, participant="")
    for number in range(1, 41):
        lab.enable(grant=number)
        lab.health("driver", f"flat for {number} s")
        lab.health("driver")
        lab.permit("disabled", "disabled on request")
    lab.end()
    text = cli("report", lab.folder).out
    assert text.count("nobody was named") == text.count("flat for") == 1
    assert "(40 times, until" in text
