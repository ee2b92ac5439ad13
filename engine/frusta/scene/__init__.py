"""What is drawn: meshes, materials, nodes, cameras, lights and animation, in NumPy alone."""
