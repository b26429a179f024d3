# The commander's leave to move. It expires, and every output node stops without a fresh one.

# Outputs are off until a person enables them.
string DISABLED="disabled"
# Enabled, but the decoder has yet to say rest.
string WAITING="waiting"
# Commands move the outputs.
string ACTIVE="active"
# A fault has turned the outputs off, until a person enables them again.
string FAULT="fault"
# An emergency stop is latched.
string ESTOP="estop"

# stamp: when this was sent, on the commander's wall clock, also under use_sim_time.
std_msgs/Header header
# The origin of the data behind the commands: one of the values in Origin.
uint8 origin
# Outputs may move. It is false in a rehearsal (mock:=true), even while the state is ACTIVE.
bool granted
# One of the states above.
string state
# Why outputs may not move. Empty if they may.
string reason
# Seconds for which this permit holds, counted on the receiver's steady clock.
float64 valid_for
# Random, and new each time that a person enables the outputs; 0 while they are not enabled.
uint64 grant_id
# Random, and new whenever the commander starts. A commander that hears another's moves nothing.
uint64 instance_id
