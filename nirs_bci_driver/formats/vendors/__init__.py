"""The files of particular instruments and programs."""
