"""The default method: a matched filter for the start of each task's response.

Live, a sample passes `features`, `readout` and `switch`, which `method` joins.
In training, `examples` gathers the same features, `moments` learns from them, and `held_out`
scores trials that were left out, from which `calibration` finds the thresholds.
"""
