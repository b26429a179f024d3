"""The default method: a matched filter for the start of each task's response.

Live, a sample passes `features`, `scalp`, `readout` and `switch`, which `stream` joins.
In training, `examples` gathers the same features, `moments` learns from them, and `held_out`
scores trials that were left out, from which `calibration` and `budget` find the thresholds.
"""
