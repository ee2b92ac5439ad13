"""The GPU mirror of a scene, the passes and the Renderer."""
