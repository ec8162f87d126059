"""Labelled dumps to fit and to score on: generated ones, and real ones by reference."""
