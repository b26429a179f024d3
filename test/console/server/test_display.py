"""What is prepared for the page to draw."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from nirs_bci_console.server.channel_map import channel_map
from nirs_bci_console.server.feed import Feed
from nirs_bci_console.server.monitor import Monitor, trace_rows
from nirs_bci_console.server.page_connections import to_json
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
    monitor.note("permit", SimpleNamespace(granted=True, state="active", reason=""))
    assert monitor.view()["permit"]["granted"]
    assert monitor.view()["streaming"]
    clock[0] = 5.0
    view = monitor.view()
    assert (view["permit"], view["quality"], view["streaming"]) == (None, None, False)
    assert view["origin"] == "simulated"


def test_values_that_json_lacks_become_null():
    assert to_json({"a": np.array([1.5, np.nan]), "b": (np.inf,)}) == '{"a":[1.5,null],"b":[null]}'
