"""What a command can do. Each kind of action is one module here, and one line in `table.py`."""
