import dataclasses
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nirs_bci_decoder.selection.menu import Menu, MenuTiming

ITEMS = ("forward", "turn_left", "stop")
TIMING = MenuTiming(item=6.0, delay=5.0, move=3.0, confirmation=0.0, rounds=2)
STEP = 0.25


def views(activations, seconds=60, **timing):
    """The menu's view at each step, with the switch on in each (start, end)."""
    menu = Menu(ITEMS, dataclasses.replace(TIMING, **timing))
    times = np.arange(0, seconds, STEP)
    return [menu.advance(now, any(a <= now < b for a, b in activations)) for now in times]


def moves(activations, **options):
    runs = groupby(view.command for view in views(activations, **options))
    return [(command, len(list(steps)) * STEP) for command, steps in runs if command]


@pytest.mark.parametrize(
    ("fires_at", "item"),
    [(5.0, "forward"), (9.0, "forward"), (10.0, "turn_left"), (23.0, "forward")],
)
def test_an_activation_picks_the_item_that_was_lit_when_the_effort_began(fires_at, item):
    assert moves([(fires_at, fires_at + 1)]) == [(item, 3.0)]


def test_a_switch_that_is_held_makes_one_bounded_move():
    assert moves([(5, 60)]) == [("forward", 3.0)]


@pytest.mark.parametrize("activation", [(0, 20), (1, 2)])
def test_an_effort_older_than_the_menu_picks_nothing(activation):
    assert moves([activation]) == []


def test_with_confirmation_only_a_second_effort_in_time_moves():
    assert moves([(5, 6)], confirmation=15) == []
    assert moves([(5, 6), (6.5, 7)], confirmation=15) == []  # Chatter is the first effort still.
    assert moves([(5, 6), (21, 22)], confirmation=15) == []
    assert moves([(5, 6), (15, 16)], confirmation=15) == [("forward", 3.0)]


def test_stop_needs_no_confirmation():
    assert moves([(17, 18)], confirmation=15) == [("stop", 3.0)]


def test_an_idle_menu_sleeps_and_its_waking_picks_nothing():
    assert views([], seconds=50)[-1].state == "asleep"
    assert moves([(50, 51)]) == []
    assert moves([(50, 51), (56, 57)], seconds=70) == [("forward", 3.0)]


def test_an_effort_for_the_last_item_before_sleep_still_picks_it():
    assert moves([(37, 38)]) == [("stop", 3.0)]


def test_no_item_is_lit_that_cannot_be_picked_before_sleep():
    lit = [(index * STEP, view.item) for index, view in enumerate(views([])) if view.item]
    assert lit[-1] == (35.75, "stop")
    for now, item in lit[:: round(TIMING.item / STEP)]:
        assert moves([(now + TIMING.delay, now + TIMING.delay + 1)]) == [(item, 3.0)]
    assert moves([(40.5, 41)]) == [("stop", 3.0)]  # Late, and not the unlit first item.


def test_an_interruption_ends_the_move():
    menu = Menu(ITEMS, TIMING)
    menu.advance(0, False)
    assert menu.advance(5, True).command == "forward"
    menu.interrupt()
    assert menu.advance(5.25, True).command == ""


@given(st.lists(st.tuples(st.floats(0, 55), st.floats(0.25, 8)), max_size=8))
def test_no_pattern_of_the_switch_gives_a_longer_move_or_more_moves_than_activations(efforts):
    made = moves([(start, start + length) for start, length in efforts])
    assert len(made) <= len(efforts)
    assert all(seconds <= TIMING.move for _, seconds in made)
