"""Which nodes make up a running system, for the launch files and the demo alike."""
