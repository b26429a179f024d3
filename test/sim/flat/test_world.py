import pytest

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import build
from nirs_bci_sim.flat.floor_plan import CELL, FloorPlan, length_of
from nirs_bci_sim.flat.world import Pose, World, load_world

OUTER_WALLS = [[0, 0, 4, 0], [4, 0, 4, 3], [4, 3, 0, 3], [0, 3, 0, 0]]
WEST, EAST = Pose(1, 2.5), Pose(3, 2.5)


def two_rooms(door=0.9, **keys):
    room = {"walls": [*OUTER_WALLS, [2, door, 2, 3]], "places": {"west": WEST}, "start": "west"}
    return FloorPlan(build(World, room | keys))


def test_a_route_goes_through_the_middle_of_the_door():
    plan = two_rooms()
    route = plan.route(WEST, EAST)
    assert route[[0, -1]].tolist() == [[1, 2.5], [3, 2.5]]
    assert 4.4 < length_of(route) < 5.5
    assert plan.clearance(route).min() > 0.38


def test_a_door_that_is_too_narrow_is_no_way():
    with pytest.raises(NirsBciError, match="no way to the goal is wide enough"):
        two_rooms(door=0.4).route(WEST, EAST)


def test_the_grid_has_rows_going_north_and_columns_going_east():
    plan = FloorPlan(load_world("flat"))

    def is_occupied(x, y):
        return plan.occupied[int((y - plan.origin[1]) / CELL), int((x - plan.origin[0]) / CELL)]

    bed, wall, door, hall = (9, 6), (2.0, 4.21), (2.85, 4.21), (6, 3.5)
    assert [is_occupied(*at) for at in (bed, wall, door, hall)] == [True, True, False, False]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"start": "attic"}, r"one of the places \(west\), not 'attic'"),
        ({"walls": []}, "'walls' is empty"),
        ({"walls": [[1, 1, 1, 1]]}, r"ends of 'walls\[0\]' are the same"),
        ({"walls": [[0, 0, 4000, 0]]}, "at most 30"),
        ({"places": {"west": [1.9, 2, 0]}}, "'west' leaves the robot no room beside the wall"),
        ({"furniture": {"rug": {"corners": [0, 1, 2, 1], "height": 1}}}, "furniture.rug: 'corn"),
    ],
)
def test_a_bad_world_is_refused_with_the_cause(keys, cause):
    with pytest.raises(NirsBciError, match=cause):
        two_rooms(**keys)
