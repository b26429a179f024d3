# Goals for the trajectory and gripper controllers of ros2_control. Copy this file, and put in your
# own controllers, joints and positions: only an `arm` section limits range and speed.
# The gripper is parallel_gripper_action_controller, which Jazzy and Kilted both have. Set its
# `allow_stalling`, or it aborts the goal when it closes on an object. Jazzy's older controller takes
# the type control_msgs/action/GripperCommand, with `command: {position: 0.04, max_effort: 10}`.
version: 1
description: An arm and a gripper that take goals

commands:
  reach:
    title: Reach out
    duration: 10  # Seconds after which it is overdue, and is cancelled.
    action:
      name: joint_trajectory_controller/follow_joint_trajectory
      type: control_msgs/action/FollowJointTrajectory
      goal:
        trajectory:
          joint_names: [joint1, joint2, joint3]
          points: [{positions: [0.5, 0.4, -0.3], time_from_start: 4}]
  retract:
    title: Pull back
    duration: 10
    action:
      name: joint_trajectory_controller/follow_joint_trajectory
      type: control_msgs/action/FollowJointTrajectory
      goal:
        trajectory:
          joint_names: [joint1, joint2, joint3]
          points: [{positions: [0, 0, 0], time_from_start: 4}]
  open:
    title: Let go
    duration: 10
    action:
      name: gripper_controller/gripper_cmd
      type: control_msgs/action/ParallelGripperCommand
      goal: {command: {position: [0.04], effort: [10]}}
  close:
    title: Grip
    undone_by: open
    duration: 10
    action:
      name: gripper_controller/gripper_cmd
      type: control_msgs/action/ParallelGripperCommand
      goal: {command: {position: [0], effort: [10]}}
  fetch: {title: Fetch, sequence: [open, reach, close, retract]}
