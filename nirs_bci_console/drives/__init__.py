"""The record of each drive: what is noted, the file that keeps it, and its report."""
