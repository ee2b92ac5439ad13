"""Meshes, materials and textures: what scenes share."""
