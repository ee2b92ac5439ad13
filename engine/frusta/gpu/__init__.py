"""wgpu without scene knowledge."""
