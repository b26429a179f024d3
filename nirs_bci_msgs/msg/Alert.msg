# The carer is needed. It is repeated until someone publishes on bci/acknowledge.

# The person has called for help.
string HELP="help"
# The person cannot be heard: the signal is poor, a node is dead, or no display is open.
string UNHEARD="unheard"

# stamp: when this was sent.
std_msgs/Header header
# One of the kinds above.
string kind
# What the person said, or why they cannot be heard.
string text
# False in the last message of an alert, once it is acknowledged or its cause has gone.
bool active
