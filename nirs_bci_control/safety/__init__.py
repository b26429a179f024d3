"""Whether anything may move: the supervisor, its watchdogs, and the outputs' permit gate."""
