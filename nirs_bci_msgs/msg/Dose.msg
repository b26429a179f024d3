# What a stimulator has delivered in this session. It is sent with each of its heartbeats.

# stamp: when this was sent, on the node's clock.
std_msgs/Header header
# The stimulator node's name, as in its OutputStatus.
string name
# The charge delivered, in millicoulombs.
float64 charge_mc
# The most that may be delivered in a session, in millicoulombs.
float64 charge_limit_mc
# The number of bursts delivered.
uint32 bursts
