# The person has picked an item. It is sent once, ahead of any command that the pick gives.

# stamp: the time of the newest sample used. frame_id: the device's name.
std_msgs/Header header
# One of the values in Origin.
uint8 origin
# A command, a menu, or one of the decoder's own items, such as sleep or undo.
string item
# What this pick sends on bci/command; empty if it sends nothing.
string command
# The probability that the item was wanted.
float64 probability
# The outputs are off, or nobody is shown the lights, so it moves nothing.
bool practice
# The item whose pick this one takes back; empty for all but undo.
string undoes
