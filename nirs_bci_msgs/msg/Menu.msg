# No node sends this. It is defined so that bags which hold it still play.

# No item is offered, until the switch wakes the menu.
string ASLEEP="asleep"
# The items light up in turn.
string SCANNING="scanning"
# An item was picked, and waits for a second activation.
string CONFIRMING="confirming"
# The picked command is being sent.
string ACTING="acting"
# The menu waits for the switch to be released.
string WAITING="waiting"

# stamp: the time of the newest sample used.
std_msgs/Header header
# One of the states above.
string state
# The commands on offer, in the order in which they light up.
string[] items
# The item that is lit, or that was picked; empty if none is.
string item
# Seconds of sample time until this state, or the lit item, ends; 0 if no end is set.
float64 remaining
# The task that works the switch.
string task
