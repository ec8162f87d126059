"""Bytes to `Frame` and back: generic packing and tiling, and one module an irregular format."""
