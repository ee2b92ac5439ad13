"""What is drawn: meshes, materials, nodes, cameras, lights and animation, in NumPy alone.

The top level has the public handles. Each folder imports only those before it in this order: base, assets, storage,
animation, instancing, spatial.
"""
