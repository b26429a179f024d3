"""Detectors of one task in one HbO signal."""
