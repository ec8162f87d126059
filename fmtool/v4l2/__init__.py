"""The V4L2 structs, their enums, and the layout that follows from them. Arithmetic only."""
