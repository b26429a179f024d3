"""This goes once nothing imports it."""

USUAL_REST = 10.0
