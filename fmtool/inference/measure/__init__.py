"""Measurements of bytes. Nothing here prefers one layout to another."""
