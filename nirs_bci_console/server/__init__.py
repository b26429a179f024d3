"""The web server, and what it tells and takes from each open page."""
