"""Training for the page, in a child process."""
