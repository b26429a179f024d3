"""Selection modes: how decisions become commands."""
