"""Shadow maps: where they look, and keeping them from frame to frame."""
