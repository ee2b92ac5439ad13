"""Deciding on the GPU what a view draws."""
