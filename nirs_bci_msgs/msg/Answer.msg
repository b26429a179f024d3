# The outcome of a carer's question, asked through bci/ask.

# The person said yes.
string YES="yes"
# The person said no.
string NO="no"
# The evidence did not suffice, or the person has not passed the questions with known answers.
string NO_ANSWER="no answer"

# stamp: the time of the newest sample used.
std_msgs/Header header
# The question, as it was asked.
string question
# One of the answers above.
string answer
# The probability of that answer; for no answer, that of the likelier of yes and no.
float64 probability
# The right answer, if the question was a check; else empty.
string known_answer
# Why there is no answer, or how the checks stand, in words.
string detail
