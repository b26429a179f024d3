"""Commands to robots, safety, the USB arm and the stimulator."""
