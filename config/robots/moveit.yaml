# Poses for an arm that MoveIt plans for. Copy this file, and put in your own group, controller and
# poses: see docs/destinations.md. The names below are those of MoveIt's Panda demo.
version: 1
description: An arm that MoveIt takes to named poses

moveit:
  group: panda_arm
  controllers: [panda_arm_controller/follow_joint_trajectory]
  speed: 0.1  # The share of full speed.
  poses:  # rad. Or give `srdf: PATH`, to use the states that the Setup Assistant saved.
    ready: {panda_joint1: 0, panda_joint2: -0.785, panda_joint3: 0, panda_joint4: -2.356,
            panda_joint5: 0, panda_joint6: 1.571, panda_joint7: 0.785}
    offering: {panda_joint1: 0.6, panda_joint2: 0, panda_joint3: 0, panda_joint4: -1.6,
               panda_joint5: 0, panda_joint6: 1.6, panda_joint7: 0.785}

commands:
  offer: {title: Hold it out, plan_to: offering, undone_by: withdraw}
  withdraw: {title: Take it back, plan_to: ready}
