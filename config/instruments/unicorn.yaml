# Unicorn LSL sends 17 values without names: 8 of EEG, 6 of motion, the battery, a counter and a
# mark of validity. Written from its description, and not tried with the device.
version: 1
description: g.tec Unicorn Hybrid Black, with all its values in one LSL stream
kind: eeg
unit: uV
rate: 250
channel_count: 8
counter_column: 16
lsl: {name: "UN-*"}
