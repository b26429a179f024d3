# The commands that the commander's robot file has. It is sent every second.

# stamp: when this was sent, on the commander's clock.
std_msgs/Header header
# The robot's description.
string robot
# The robot is the mock one.
bool mock
# The commands' names, as on bci/command.
string[] names
# What the participant is shown for each.
string[] titles
# For each, whether it is a goal: once begun, it runs until it ends or is stopped.
bool[] is_goal
