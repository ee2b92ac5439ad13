"""Meshes, materials, textures and the parts of models: what scenes share."""
