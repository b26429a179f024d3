import math
import time

import pytest


def test_the_flat_serves_a_robots_topics_and_goals(ros):
    from action_msgs.msg import GoalStatus
    from geometry_msgs.msg import TwistStamped
    from nav_msgs.msg import OccupancyGrid, Odometry, Path
    from rclpy.action import ActionClient
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from ros_harness import wait_until
    from sensor_msgs.msg import JointState, LaserScan
    from std_msgs.msg import Bool
    from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
    from visualization_msgs.msg import MarkerArray

    from nirs_bci_msgs.action import GoTo

    pytest.importorskip("mujoco")
    client = ActionClient(ros.node, GoTo, "go_to")
    flat = ros.start("nirs_bci_control", "flat", {"robot": "home"})
    odometry, plans = ros.watch(Odometry, "odom"), ros.watch(Path, "plan")
    scans, joints = ros.watch(LaserScan, "scan"), ros.watch(JointState, "joint_states")
    assert odometry.wait_for().pose.pose.position.x == pytest.approx(9.0, abs=0.01)
    assert min(scans.wait_for().ranges) == pytest.approx(0.6, abs=0.01)

    ros.publisher(Bool, "lamp", subscribers=1).publish(Bool(data=True))
    wait_until(lambda: "lamp: True" in flat.output)

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    grid = ros.watch(OccupancyGrid, "map", latched).wait_for()
    assert len(grid.data) == grid.info.width * grid.info.height
    assert set(grid.data) == {0, 100}
    markers = ros.watch(MarkerArray, "places", latched).wait_for().markers
    assert {each.text for each in markers} == {"", "bathroom", "kitchen", "desk", "sofa", "bed"}

    point = JointTrajectoryPoint(positions=[0.5, 0.0, 0.0])
    point.time_from_start.sec = 1
    arm = ros.publisher(JointTrajectory, "joint_trajectory", subscribers=1)
    turn = JointTrajectory(joint_names=joints.wait_for().name, points=[point])
    wait_until(lambda: arm.publish(turn) or time.sleep(0.1) or joints.last.position[0] > 0.1)
    back, base = TwistStamped(), ros.publisher(TwistStamped, "cmd_vel", subscribers=1)
    back.twist.linear.x = -0.05
    wait_until(lambda: base.publish(back) or odometry.last.twist.twist.linear.x < -0.04)

    feedback = []

    def answer(*request):
        future = ros.ask(*request)
        wait_until(future.done, "an answer from go_to")
        return future.result()

    def go_to(x, y, frame="map"):
        goal = GoTo.Goal()
        goal.pose.header.frame_id = frame
        goal.pose.pose.position.x, goal.pose.pose.position.y = x, y
        goal.pose.pose.orientation.z = goal.pose.pose.orientation.w = math.sqrt(0.5)
        return answer(client.send_goal_async, goal, feedback.append)

    wait_until(client.server_is_ready)
    assert not go_to(1.9, 5.8, "base_link").accepted
    assert not go_to(math.nan, 5.8).accepted
    in_bed = answer(go_to(9.0, 6.2).get_result_async)
    assert in_bed.status == GoalStatus.STATUS_ABORTED
    assert "beside the bed" in in_bed.result.error_msg
    assert answer(go_to(9.0, 5.1).get_result_async).status == GoalStatus.STATUS_SUCCEEDED

    far = go_to(1.9, 5.8)
    wait_until(lambda: feedback and feedback[-1].feedback.distance_remaining > 9)
    plans.wait_for(lambda plan: plan.poses and plan.poses[-1].pose.position.x == 1.9)
    answer(far.cancel_goal_async)
    assert answer(far.get_result_async).status == GoalStatus.STATUS_CANCELED
    wait_until(lambda: not plans.last.poses, "an empty plan")

    since = time.monotonic()
    go_to(1.9, 5.8)
    plans.wait_for(lambda plan: plan.poses, since)
    assert flat.stop() == 0
    client.destroy()
