# An ordinary ROS 2 parameter file. docs/reference.md lists every node's parameters.
/lab/driver:
  ros__parameters:
    source: simulator  # For a real instrument: lsl, serial, usb or growing_file.
    instrument: oeg-16

/lab/commander:
  ros__parameters:
    robot: turtlebot3

/lab/eeg_driver:
  ros__parameters:
    device: scalp
    source: simulator
    instrument: eeg
