# HEGduino V2 (MAX86141). Its lines are: microseconds|red|infrared|ratio|ambient, and then
# the temperature in the firmware's default mode, or two more fields in others.
# Its rate is measured. Without a `separation`, hemoglobin is in mM*mm.
version: 1
description: HEGduino V2 over serial; one channel
serial: {baud: 115200}
commands: {start: [t], stop: [f]}
lines: {separator: "|", fields: [6, 7]}
time_column: 1
time_unit: 0.000001
time_modulus: 4294967296
# Assumed: the firmware says only "red" and "infrared". Put in those of your LEDs.
wavelengths: [660, 850]
channels:
  - {name: HEG, columns: [2, 3]}
