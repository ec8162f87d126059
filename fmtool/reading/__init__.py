"""From what was stated and the bytes to one layout, and then to frames."""
