# How the newest goal is going. It is sent at each change, and repeated while the goal runs.

# The robot's own stack is carrying it out.
string RUNNING="running"
# It was told to stop, and has yet to confirm that.
string CANCELLING="cancelling"
# Every step succeeded.
string SUCCEEDED="succeeded"
# It was stopped.
string CANCELLED="cancelled"
# A step was rejected, aborted or overdue; see `detail`.
string FAILED="failed"

# stamp: when this was sent, on the commander's clock.
std_msgs/Header header
# Random, and new for each goal.
uint64 goal_id
# The command that began it.
string command
# What the participant is shown for that command.
string title
# One of the states above.
string state
# The step under way, counted from 1.
uint32 step
# The number of steps.
uint32 steps
# The progress, or why the goal ended, in words.
string detail
