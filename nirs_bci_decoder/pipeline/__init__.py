"""The one path from chunks and markers to commands, for the node, `decode` and `evaluate`."""
