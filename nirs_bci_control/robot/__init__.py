"""The robot: its file, and the topics and services that lead to it."""
