# Start the stream with `OpenMuse stream --address ADDRESS`, on a preset with 8 or 16 optical values
# such as its default, p1041. Each side has an outer and an inner detector. Red and ambient light
# are not used. The distances are not published, so hemoglobin is in mM*mm.
version: 1
description: Muse S Athena through OpenMuse over LSL; four forehead channels
lsl: {name: "Muse*OPTICS*"}
wavelengths: [730, 850]
channels:
  - {name: LO, columns: [1, 3]}
  - {name: RO, columns: [2, 4]}
  - {name: LI, columns: [5, 7]}
  - {name: RI, columns: [6, 8]}
