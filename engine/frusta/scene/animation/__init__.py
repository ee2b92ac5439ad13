"""Sampling clips, and skinning on the CPU."""
