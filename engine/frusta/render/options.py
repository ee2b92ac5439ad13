"""The Renderer's choices, importable without wgpu."""

ANTIALIAS = ("msaa", "none", "fxaa", "ssaa", "taa")
CULLING = ("occlusion", "frustum", "none")
TARGET_FORMATS = ("rgba8unorm", "rgba8unorm-srgb", "bgra8unorm", "bgra8unorm-srgb", "rgb10a2unorm", "rgba16float")
MOST_SAMPLES = 1 << 16
MOST_EXPECTED_FRAMES = 1 << 40
