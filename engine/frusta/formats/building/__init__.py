"""What readers share to build a Model from parsed arrays: triangles, meshes, materials and nodes."""
