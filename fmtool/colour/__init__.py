"""`Frame` to R'G'B' and back: matrices, ranges, chroma, demosaicing and transfer functions."""
