"""Identify, inspect, decode and check raw V4L2 frame dumps."""

__version__ = "0.1.0"
