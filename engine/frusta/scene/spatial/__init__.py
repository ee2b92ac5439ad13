"""Spatial queries on a scene: bounding boxes, ray casts, and the ordering of points."""
