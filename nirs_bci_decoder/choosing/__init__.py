"""Choosing among items that light up in turn, by the response to an effort."""
