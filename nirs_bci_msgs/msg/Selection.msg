# Cue-locked selection among commands, with mode:=select. Sent for every chunk that gave a decision.

# Nothing is offered: the decoder is warming up, has a fault, has no display, or waits for a response to fade.
string WAITING="waiting"
# Items light up, and the evidence for each is added up.
string OFFERING="offering"
# An item was picked; see `choice`.
string PICKED="picked"
# Nothing is offered, since an emergency stop is latched and the menus hold no speech.
string STOPPED="stopped"
# Standby: only waking, and a call for help, are offered.
string ASLEEP="asleep"

# stamp: the time of the newest sample used. frame_id: the device's name.
std_msgs/Header header
# One of the values in Origin.
uint8 origin
# The stream of samples that was decoded.
uint64 stream_id
# The number of the newest sample used.
uint64 sample
# One of the states above.
string state
# The commands, menus and own items of the decoder that can be picked now, the likeliest first.
string[] items
# The items whose user should begin an effort now.
string[] lit
# The items that are expected to light up next; empty if that is not known yet.
string[] upcoming
# The mental task to do for each of `items`; empty where only a switch is used.
string[] tasks
# Seconds for which an effort should last.
float64 effort_duration
# Seconds of sample time until `lit` or the state changes; 0 if no end is set.
float64 remaining
# For each of `items`, the probability that it is wanted. The rest of 1 is that nothing is.
float64[] probabilities
# The item that was just picked; empty otherwise.
string choice
# The outputs are off, or no display reports, so a pick moves nothing. Speech still works.
bool practice
