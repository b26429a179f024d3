# Where the person is in their menus, and how choosing is going. It is sent with each Selection.

# stamp: the time of the newest sample used. frame_id: the device's name.
std_msgs/Header header
# The menus that are open, from the outermost in; empty in the main menu.
string[] path
# The carer's question that is being answered; empty if there is none.
string question
# The item that undo would take back; empty if there is none.
string undoable
# While asleep: the picks of the waking sequence that have been made.
uint32 wake_step
# The picks that waking takes.
uint32 wake_steps
# A display is showing or speaking the lights.
bool is_shown
# Picks teach the model.
bool learning
# The file in which what has been learned is saved; empty if there is none yet.
string learned_file
# For the operator: why choosing goes badly, and what to try. Empty if it does not.
string advice
