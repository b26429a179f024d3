"""Activations, chance, and the verdict on a model."""
