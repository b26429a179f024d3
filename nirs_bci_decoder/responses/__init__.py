"""A person's response to one effort, and the noise around it: what `mode:=select` weighs."""
