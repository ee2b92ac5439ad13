"""Spatial queries on a scene: bounding boxes, and the ordering of points."""
