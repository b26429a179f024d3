# Requests for the stimulator node, which enforces its own limits. Read docs/stimulation.md first.
# No current is safe for everyone: copy this file, and have a qualified person set `current_ma`.
version: 1
description: Functional electrical stimulation (FES)

bursts:
  biceps:
    channel: 1
    current_ma: 0
    dry_run_current_ma: 10  # Only ever shown, never delivered.
    pulse_width_us: 250
    frequency_hz: 30

commands:
  raise_arm: {stimulate: biceps, duration: 4}
  forward: {stimulate: biceps, duration: 4}
