"""Adapters between a Renderer and a window that belongs to someone else."""
