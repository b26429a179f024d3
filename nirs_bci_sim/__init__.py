"""All that stands in for a robot, and the closed loop that scores a stand-in for a person."""
