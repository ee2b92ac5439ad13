"""Copies of meshes and models in the store: the templates they are made from, instance groups, and their removal."""
