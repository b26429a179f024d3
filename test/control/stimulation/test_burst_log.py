import contextlib
import json
from datetime import datetime, timedelta

import pytest

from nirs_bci_control.safety.permit_gate import HeardPermit
from nirs_bci_control.stimulation.burst_log import BurstLog, Moment, log_path
from nirs_bci_control.stimulation.dose import recalled_dose
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin


def charge(bench):
    return bench.output.state().budget_used * bench.settings.max_session_charge_mc


@pytest.fixture
def ended(stimulator):
    """A dry run that gave one burst of about 2 s and was then shut down."""
    bench = stimulator().enable()
    bench.want().run(2)
    bench.output.close(bench.now)
    return bench


def shift_log(bench, seconds, boot=None):
    """With no `boot`, the log becomes one as the first release wrote it."""
    records = bench.records
    for record in records:
        if boot is None:
            del record["boot"], record["uptime"]
        record.update({"boot": boot} if boot else {})
        shifted = datetime.fromisoformat(record["time"]) + timedelta(seconds=seconds)
        record["time"] = shifted.isoformat()
    bench.log.path.write_text("".join(json.dumps(record) + "\n" for record in records))


def test_start_is_logged_before_the_first_pulse_and_the_end_says_what_was_given(stimulator):
    bench = stimulator().enable().want()
    bench.run_until(lambda: bench.records)
    assert bench.current_ma == 0
    bench.run(2)
    bench.want(0).run(0.02)
    start, end = bench.records
    assert start.items() >= {"channel": 1, "current_ma": 10, "origin": "live"}.items()
    assert (end["burst"], end["peak_current_ma"]) == (start["burst"], 10)
    assert end["duration"] == pytest.approx(2, abs=0.03)
    assert end["charge_mc"] == pytest.approx(sum(bench.currents) * 0.02 * 250e-6 * 40, rel=0.01)


def test_restart_keeps_the_dose_and_the_pause(ended, stimulator):
    restarted = stimulator().enable()
    assert charge(restarted) == pytest.approx(charge(ended), abs=1e-5)
    assert restarted.want().reach(10) > 4


def test_burst_cut_short_by_a_kill_counts_as_the_most_it_could_have_been(stimulator):
    bench = stimulator().enable()
    bench.want().reach(10)
    bench.kill()
    # 20 mA, 250 µs and 40 Hz, for the longest burst and the watchdog's time.
    assert charge(stimulator()) == pytest.approx(0.2 * (5 + 2), rel=0.01)


def test_spent_dose_is_still_spent_after_a_restart(ended, stimulator):
    restarted = stimulator(max_session_charge_mc=0.1)
    restarted.run(10)
    assert "is spent" in restarted.gate.fault


@pytest.mark.parametrize(("seconds", "counts"), [(-7000, True), (-7300, False), (86400, True)])
def test_only_a_real_gap_forgets_the_dose_not_a_clock_set_back(ended, stimulator, seconds, counts):
    shift_log(ended, seconds)
    restarted = stimulator()
    assert (charge(restarted) > 0) == counts
    assert restarted.enable().want().reach(10) < 6


def test_a_clock_set_ahead_across_a_restart_keeps_the_dose_and_the_count(ended, stimulator):
    shift_log(ended, -3 * 3600, Moment.now().boot)
    restarted = stimulator()
    assert charge(restarted) == pytest.approx(charge(ended), abs=1e-5)
    assert restarted.output.dose.bursts == ended.output.dose.bursts == 1


@pytest.mark.parametrize(
    ("later", "seconds"),
    [
        (Moment(3 * 3600, "first", 160), 60),
        (Moment(-3600, "first", 7400), 7300),
        (Moment(3 * 3600, "second", 50), 50),
        (Moment(16 * 3600, "second", 50), 4 * 3600),
    ],
)
def test_the_time_since_a_burst_is_the_least_that_can_have_passed(later, seconds):
    assert later.seconds_since(Moment(0, "first", 100)) == seconds


def test_a_clock_set_back_between_two_logs_forgets_no_dose(monkeypatch, tmp_path):
    def open_log(code, now):
        monkeypatch.setattr(Moment, "now", lambda: now)
        return BurstLog(tmp_path / f"stimulation_{code}.jsonl", "p24", code, is_shared=True)

    for code, wall, uptime in [("", 1e9, 100), ("P01", 1e9 - 3600, 7000)]:
        with contextlib.closing(open_log(code, Moment(wall, "boot", uptime))) as log:
            log.write("start", burst="one", most_duration=5, most_charge_mc=1)

    with contextlib.closing(open_log("P01", Moment(1e9 - 3200, "boot", 7400))) as log:
        dose, _ = recalled_dose(log, session_gap=7200, now=0.0)

    assert (dose.charge_mc, dose.last_end) == (2, -395)


def test_dry_runs_do_not_count_towards_a_real_dose(ended, stimulator):
    assert charge(stimulator(backend="p24")) == 0


def test_log_cut_off_at_any_byte_never_lowers_the_dose_and_takes_new_lines(ended):
    path, given = ended.log.path, charge(ended)
    content = path.read_bytes()
    for length in range(0, len(content), 7):
        path.write_bytes(content[:length])
        log = BurstLog(path, "dry_run")
        log._disk.submit = lambda *_: None  # The disk is slow, and not under test.
        log.write("refused", reason="a test")
        log.close()
        log = BurstLog(path, "dry_run")
        log.close()
        assert json.loads(path.read_bytes().splitlines()[-1])["reason"] == "a test"
        if length > content.index(b"\n"):
            assert log.earlier_bursts[0].charge_mc >= given - 1e-5


@pytest.mark.parametrize(
    "damage",
    [
        lambda _: "my notes\n",
        lambda _: "[1, 2]\n",
        lambda text: text.replace('"version": 1', '"version": 2'),
        lambda text: text.replace('"charge_mc": ', '"charge_mc": -'),
        lambda text: text.replace('"event"', '"what"'),
    ],
)
def test_file_that_is_no_intact_log_is_refused_and_left_alone(ended, damage):
    text = damage(ended.log.path.read_text())
    ended.log.path.write_text(text)
    with pytest.raises(NirsBciError, match=r"line \d of .*bursts.jsonl"):
        BurstLog(ended.log.path, "dry_run")
    assert ended.log.path.read_text() == text


def test_log_in_use_or_that_keeps_nothing_is_refused(stimulator, tmp_path):
    with pytest.raises(NirsBciError, match="another stimulator node"):
        BurstLog(stimulator().log.path, "p24")
    with pytest.raises(NirsBciError, match="ordinary file"):
        BurstLog(tmp_path, "p24")


def test_burst_that_cannot_be_logged_is_not_given(stimulator):
    bench = stimulator().enable()
    with bench.log._file, bench.log.path.open("rb", buffering=0) as bench.log._file:
        bench.want().run(1)
    assert not any(bench.currents)
    assert "cannot write the log" in bench.faults[0]


def test_real_runs_share_one_default_log_and_dry_runs_have_their_own(monkeypatch, tmp_path):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    monkeypatch.delenv("ROS_LOG_DIR", raising=False)
    assert log_path("", dry_run=False) == tmp_path / "nirs_bci" / "stimulation.jsonl"
    assert log_path("", dry_run=True).parent == tmp_path / "log"


def test_each_person_has_a_log_and_a_dose_and_no_change_of_code_goes_unnoticed(
    stimulator, monkeypatch, tmp_path
):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    bench = stimulator(min_pause=0.1)

    def name(code):
        def open_log():
            bench.log = BurstLog(log_path("", code, dry_run=False), "dry_run", code, is_shared=True)
            return bench.log

        bench.run_until(lambda: bench.output.change_participant(open_log, bench.now))
        bench.faults.clear()
        return bench.want(0).enable()

    def give_a_burst():
        bench.want().run(2)
        bench.want(0).run(0.2)
        return charge(bench)

    name("")
    unnamed = give_a_burst()
    assert (charge(name("P01")), bench.faults) == (pytest.approx(unnamed, abs=1e-5), [])
    first = give_a_burst()
    assert first > unnamed > 0
    assert (bench.log.path.name, bench.records[0]["participant"]) == (
        "stimulation_P01.jsonl",
        "P01",
    )
    assert (charge(name("p01")), bench.faults) == (pytest.approx(first, abs=1e-5), [])
    assert (charge(name("")), bench.faults) == (pytest.approx(first, abs=1e-5), [])

    assert charge(name("PO1")) == pytest.approx(unnamed, abs=1e-5)
    assert "P01 has had" in bench.faults[0]
    assert give_a_burst() == pytest.approx(unnamed, abs=1e-5)
    bench.enable()
    assert give_a_burst() > unnamed + 0.01


def test_a_rehearsal_does_not_use_up_the_notice_of_a_changed_code(stimulator, tmp_path):
    bench = stimulator()

    def name(code):
        def open_log():
            bench.log = BurstLog(tmp_path / "all.jsonl", "dry_run", code)
            return bench.log

        bench.run_until(lambda: bench.output.change_participant(open_log, bench.now))

    name("P01")
    bench.enable().want().run(1)
    name("P02")
    bench.want(0).run(0.2)
    bench.gate.hear(HeardPermit(False, 99, 0.4, Origin.LIVE), bench.now)
    bench.turn()
    bench.run(0.2)
    bench.faults.clear()
    assert "P01 has had" in bench.enable().faults[0]
