"""The hypotheses worth weighing, from the format table and the measurements."""
