"""Writing runs as a BIDS data set, which mne-bids reads."""
