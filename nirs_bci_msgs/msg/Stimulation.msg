# A request for a train of pulses. It expires unless renewed, and the stimulator refuses one above its limits.

# stamp: when this was sent, on the commander's wall clock, also under use_sim_time.
std_msgs/Header header
# One of the values in Origin.
uint8 origin
# The stimulator's channel, counted from 1.
uint8 channel
# Amplitude in milliamperes. 0 ends the burst.
float64 current_ma
# Width of each phase of a pulse, in microseconds.
float64 pulse_width_us
# Pulses per second.
float64 frequency_hz
# Seconds for which this request holds, counted on the receiver's steady clock.
float64 valid_for
