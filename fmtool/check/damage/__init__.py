"""The parts of `damaged-region`: a net that finds damage, and the words for what it found."""
