"""From formula text and a frame to checked observations."""
