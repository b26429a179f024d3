"""Kinematic stand-ins for the controllers of ros2_control."""
