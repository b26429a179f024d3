# Why the outputs' state changed or a command ended, from the node where that arose. It is sent once.

# The outputs were enabled.
string ENABLED="enabled"
# The outputs were disabled.
string DISABLED="disabled"
# An emergency stop was latched.
string STOPPED="stopped"
# The emergency stop was cleared.
string CLEARED="cleared"
# A fault turned the outputs off.
string FAULT="fault"
# A command began to act on the robot.
string COMMAND_BEGAN="command began"
# A command was not carried out.
string COMMAND_REFUSED="command refused"
# A command stopped acting on the robot.
string COMMAND_ENDED="command ended"

# stamp: when it happened.
std_msgs/Header header
# One of the events above.
string event
# The command, for the last three events.
string command
# Why, in words, such as "the participant was changed".
string cause
# Who or what did it, such as "the operator's page", "nirs-bci stop" or "bci/estop".
string source
