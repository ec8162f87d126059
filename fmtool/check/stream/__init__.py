"""What is wrong with the frames themselves. Each check sees a frame once, and keeps little."""
