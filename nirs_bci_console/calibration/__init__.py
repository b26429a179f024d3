"""Cued runs: protocols, cues, and recording."""
