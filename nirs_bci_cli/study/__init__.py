"""`nirs-bci evaluate` on the folder of a whole study."""
