# Consecutive samples of one device's raw light. They are numbered and stamped as its Hemoglobin is.

# stamp: the time of the first sample. frame_id: the device's name.
std_msgs/Header header
# One of the values in Origin.
uint8 origin
# Random, and new whenever the driver restarts or loops.
uint64 stream_id
# The first sample's number in the stream. Lost samples leave a gap in the numbers.
uint64 first_sample
# Samples per second.
float64 rate
# One name for each source-detector pair.
string[] channel_names
# In nanometres.
float64[] wavelengths
# Each channel's source, by the instrument's name for it; empty where unknown.
string[] sources
# Each channel's detector, likewise.
string[] detectors
# x, y and z of each channel's source in turn, in metres; NaN where unknown, or empty if none is known.
float64[] source_positions
# The same for each channel's detector.
float64[] detector_positions
# x, y and z of each channel's midpoint, likewise.
float64[] positions
# Source-detector distance of each channel, in metres; NaN where unknown.
float64[] separations
# The differential pathlength factor (DPF) that the driver uses at each wavelength.
float64[] pathlength_factors
# The instrument's unit of intensity.
string unit
# At [(sample * channels + channel) * wavelengths + wavelength].
float64[] intensities
# At [sample * channels + channel]: 1 where the instrument trusts a reading. Empty means that it trusts all.
uint8[] usable
