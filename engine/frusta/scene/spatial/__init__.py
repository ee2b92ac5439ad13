"""Bounding boxes of a scene's contents."""
