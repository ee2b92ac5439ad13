"""The GPU copy of a scene, the passes and the Renderer."""
