"""Recordings as text: the parser that all text formats share, and plain tables."""
