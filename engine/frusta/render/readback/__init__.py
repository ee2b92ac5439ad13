"""What comes back from the GPU: frames, picks, flow and statistics."""
