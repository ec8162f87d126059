"""The state of `fmtool view` and its actions. It draws nothing, and knows of no terminal."""
