# What each command of RobotCommands does, for the decoder's menus. It is sent every second.

# stamp: when this was sent, on the commander's clock.
std_msgs/Header header
# The commands' names, as on bci/command.
string[] names
# For each, the text that it says, if it does nothing else; else empty. These work in every state of the outputs.
string[] texts
# For each, whether it is a call for help, which is always offered and is repeated until acknowledged.
bool[] is_help
# For each, the command that takes it back; empty if a stop does.
string[] undone_by
