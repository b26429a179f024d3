"""EEG files."""
