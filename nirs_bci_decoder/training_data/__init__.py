"""What is checked and remembered of the data that trains a model."""
