"""What is prepared for the page to draw."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from nirs_bci_console.server.channel_map import channel_map
from nirs_bci_console.server.monitor import Monitor, trace_rows
from nirs_bci_console.server.page_connections import to_json
from nirs_bci_console.server.reports import Feed
from nirs_bci_core.montage import Channel, Montage
from nirs_bci_core.origin import Origin
from nirs_bci_driver.simulator import SimulatorSettings, simulate


def montage_at(positions):
    return Montage(tuple(Channel(f"c{n}", position=at) for n, at in enumerate(positions)))


@pytest.mark.parametrize("instrument", ["generic", "oeg-16", "omm-3000", "niro-300"])
def test_no_channel_of_an_instrument_hides_another(instrument):
    montage = simulate(SimulatorSettings(instrument=instrument, duration=2)).montage
    assert pdist(channel_map(montage)).min() > 0.9


@pytest.mark.parametrize(
    "positions", [[None] * 7, [(0, 0, 0)] * 3, [(0, 0, 0), (0, 0, 0), (5, 0, 0)], [(1, 2, 3), None]]
)
def test_missing_or_shared_positions_still_give_a_map(positions):
    assert pdist(channel_map(montage_at(positions))).min() > 0.9


def test_a_head_is_seen_from_above_with_its_front_up():
    left, right, front = channel_map(
        montage_at([(-0.07, 0, 0.05), (0.07, 0, 0.05), (0, 0.09, 0.02)])
    )
    assert left[0] < front[0] < right[0]
    assert front[1] > left[1]


def test_a_reader_that_falls_behind_gets_only_the_recent_entries():
    feed = Feed(seconds=3)
    feed.add(0, "first")
    entries, cursor = feed.since(0)
    for second in range(1, 100):
        feed.add(second, second)
    assert (entries, feed.since(cursor)) == (["first"], ([96, 97, 98, 99], 100))
    assert feed.since(100) == ([], 100)


def test_fast_samples_are_thinned_evenly_across_chunks(stream):
    chunks = [dataclasses.replace(stream.chunk(7), rate=50.0) for _ in range(3)]
    thinned = trace_rows(chunks)
    assert [row[0] for row in thinned["rows"]] == [500, 504, 508, 512, 516, 520]
    assert thinned["times"] == pytest.approx([10, 10.08, 10.16, 10.24, 10.32, 10.4])


def test_a_silent_commander_and_driver_are_not_shown_as_alive(stream):
    clock = [0.0]
    monitor = Monitor(lambda: clock[0])
    monitor.add_chunk(stream.chunk(), Origin.SIMULATED)
    monitor.note("permit", SimpleNamespace(state="active", reason=""))
    assert monitor.view()["permit"]["state"] == "active"
    assert monitor.view()["streaming"]
    clock[0] = 5.0
    view = monitor.view()
    assert (view["permit"], view["quality"], view["streaming"]) == (None, None, False)
    assert view["origin"] == "simulated"


def test_a_large_cap_has_a_shorter_history_for_a_new_page(stream):
    monitor, montage = Monitor(), montage_at([None] * 500)
    large = {"montage": montage, "values": np.zeros((5, 500, 2)), "usable": np.ones((5, 500), bool)}
    for _ in range(100):
        monitor.add_chunk(dataclasses.replace(stream.chunk(), **large), Origin.LIVE)
    chunks, _ = monitor.feeds["samples"].since(0)
    assert 190_000 < np.size(trace_rows(chunks)["rows"]) < 210_000


def test_values_that_json_lacks_become_null():
    assert to_json({"a": np.array([1.5, np.nan]), "b": (np.inf,)}) == '{"a":[1.5,null],"b":[null]}'


def test_a_report_counts_from_when_it_was_sent():
    monitor = Monitor(lambda: 0.0)
    monitor.note("permit", SimpleNamespace(state="estop", reason=""), lag=3.0)
    assert (monitor.view()["permit"], monitor.view()["estop"]) == (None, False)


def test_a_burst_ends_where_its_reports_do():
    clock = [0.0]
    monitor = Monitor(lambda: clock[0])
    usual = dict.fromkeys(("kind", "dry_run", "fault", "needs_hold_to_run", "budget_used"))
    for clock[0], current in ((0, 0), (0.5, 10), (1, 10), (1.5, 0), (2, 8), (2.5, 8), (9, 8)):
        status = SimpleNamespace(name="fes", active=True, detail="", current_ma=current, **usual)
        monitor.devices.add_status(status, clock[0], lag=0.0)
    clock[0] += 1
    (device,) = monitor.view()["outputs"]
    assert device["recent_bursts"] == [(0.5, 1.5, 10), (2, 2.5, 8), (9, 9, 8)]
    assert device["silent"]
    assert "active" not in device


def test_an_effort_outlasts_its_light_and_ends_with_the_offer(stream):
    monitor = Monitor(lambda: 0.0)
    monitor.add_chunk(stream.chunk(), Origin.LIVE)
    usual = {"items": ["a", "b"], "tasks": [], "probabilities": [], "upcoming": [], "choice": ""}
    usual |= {"effort_duration": 8.0, "practice": False, "stream_id": stream.stream_id}

    def efforts_left(second, lit, remaining, state="offering"):
        now = {"sample": 10 * second, "lit": lit, "remaining": remaining, "state": state}
        monitor.add_selection(SimpleNamespace(**usual, **now))
        return [item["effort_left"] for item in monitor.view()["selection"]["items"]]

    assert efforts_left(100, ["a"], 4) == [8, 0]
    assert efforts_left(103, ["a"], 1) == [5, 0]
    assert efforts_left(104, ["b"], 4) == [4, 8]
    assert efforts_left(105, [], 0, "picked") == [0, 0]
