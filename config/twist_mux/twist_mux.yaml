# For the robot preset `twist_mux`. Have Nav2 publish on nav_vel and the joystick on joy_vel, then:
#   ros2 run twist_mux twist_mux --ros-args --params-file THIS_FILE -r cmd_vel_out:=cmd_vel
# Keep the order of the priorities. The lock holds navigation off; the commander's zeros must pass
# it, since twist_mux sends none of its own.
/**:
  ros__parameters:
    use_stamped: false  # True if the robot file's `base.type` is twist_stamped.
    topics:
      navigation: {topic: nav_vel, timeout: 0.5, priority: 10}
      bci: {topic: bci_vel, timeout: 0.5, priority: 50}
      joystick: {topic: joy_vel, timeout: 0.5, priority: 100}
    locks:
      # By its time-out it also closes when the commander is killed, frozen or cut off.
      bci: {topic: bci/lock, timeout: 0.5, priority: 40}
