import base64
import math
from types import SimpleNamespace as Message

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nirs_bci_console.server.frames import Frames, Placement
from nirs_bci_console.server.reports import Reports
from nirs_bci_console.server.surroundings import Surroundings, grid_picture

FREE, WALL = 1, 2


def pose(x=0.0, y=0.0, yaw=0.0, roll=0.0):
    q = dict(zip("xyzw", Rotation.from_euler("ZX", [yaw, roll]).as_quat(), strict=True))
    return Message(position=Message(x=x, y=y), orientation=Message(**q))


def placement(*where, **named):
    at = pose(*where, **named)
    return Placement.of(at.position, at.orientation)


def in_frame(frame, **fields):
    return Message(header=Message(frame_id=frame), **fields)


def grid(cells, resolution=0.1):
    height, width = np.shape(cells)
    info = Message(width=width, height=height, resolution=resolution, origin=pose(-1, -2))
    return in_frame("map", info=info, data=np.ravel(cells))


def odometry(*where):
    return in_frame("odom", child_frame_id="base", pose=Message(pose=pose(*where)))


@pytest.fixture
def world():
    reports = Reports(lambda: world.now)
    world = Surroundings(reports)
    world.now, world.reports = 0.0, reports
    return world


def test_frames_agree_with_rotations_in_space():
    random, frames = np.random.default_rng(1), Frames()
    matrices = {"root": np.eye(4)}
    for index, parent in enumerate(["root", "0", "1", "root", "3", "4"]):
        x, y, yaw = random.uniform(-3, 3, 3)
        roll = math.pi * (index % 2)
        frames.link(parent, str(index), placement(x, y, yaw, roll))
        link = np.eye(4)
        link[:3, :3], link[:2, 3] = Rotation.from_euler("ZX", [yaw, roll]).as_matrix(), (x, y)
        matrices[str(index)] = matrices[parent] @ link
    for frame in matrices:
        for within in matrices:
            x, y, *_ = np.linalg.solve(matrices[within], matrices[frame] @ [1, 2, 0, 1])
            assert frames.find(frame, within).place(1 + 2j) == pytest.approx(complex(x, y))


def test_a_robot_is_put_on_a_map_only_once_tf_links_them(world):
    world.add_odometry(odometry(1, 0))
    assert world.view(None)["pose"]["x"] == 1
    world.add_map(grid([[0]]))
    scan = {"angle_min": 0, "angle_increment": math.pi / 2, "range_min": 0.1, "range_max": 9}
    world.reports.note("scan", in_frame("lidar", ranges=[math.inf, 2, math.nan, 0], **scan))
    view = world.view(None)
    assert (view["pose"], view["unplaced"]) == (None, ["robot", "scan"])

    world.frames.link("map", "odom", placement(10, 0, math.pi / 2))
    world.frames.link("base", "lidar", placement(0.5, 0, roll=math.pi))
    world.add_odometry(odometry(1, 0))
    view = world.view(None)
    assert view["pose"] == pytest.approx({"x": 10, "y": 1, "heading": math.pi / 2})
    assert view["scan"].tolist() == [[12, 1.5]]
    assert world.feeds["path"].since(0)[0] == [pytest.approx((10, 1))]


def test_an_old_plan_is_shown_only_while_a_goal_runs_and_keeps_its_end(world):
    world.add_odometry(odometry())
    world.add_plan(in_frame("odom", poses=[Message(pose=pose(x)) for x in range(1000)]))
    assert world.view(None)["plan"][-1].tolist() == [999, 0]
    world.now = 10.0
    assert len(world.view(None)["plan"]) == 0
    assert 300 < len(world.view("sofa")["plan"]) < 400


def test_a_large_map_is_cut_to_its_known_part_and_keeps_a_thin_wall():
    cells = np.full((2000, 2000), -1, np.int8)
    cells[100:1300, 200:500], cells[100:1300, 301] = 0, 100
    picture = grid_picture(grid(cells))
    shown = np.frombuffer(base64.b64decode(picture["cells"]), np.uint8).reshape(600, 150)
    assert (picture["x"], picture["y"], picture["resolution"]) == pytest.approx((19, 8, 0.2))
    assert (shown == np.where(np.arange(150) == 50, WALL, FREE)).all()


def test_broken_messages_are_left_out(world):
    short = grid([[0, 0]])
    short.data = [0]
    for broken in (short, grid([[-1]]), grid([[0]], math.nan), grid(np.zeros((0, 0)))):
        assert grid_picture(broken) is None
    for x in (math.nan, math.inf, 1.7e308, -1.7e308):
        world.add_odometry(odometry(x, x))
        world.view(None)
    world.frames.link("base", "odom", Placement())
    assert world.frames.find("base", "elsewhere") is None
    assert np.isfinite(world.feeds["path"].since(0)[0]).all()
