# A display is showing or speaking the lights to the person. Send it twice a second or more, and at each new light.

# stamp: when this was sent.
std_msgs/Header header
# One of the values in Origin. A simulated display counts for simulated data alone.
uint8 origin
# The display's name.
string display
# The items are spoken, so only one can be offered at a time.
bool by_ear
# Seconds from the arrival of the Selection with the newest light until that was really shown or heard.
float64 delay
