"""Nakayama, Horita and Hirano's network for EEG."""
