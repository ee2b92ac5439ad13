"""Sequences, datasets and clusters."""
