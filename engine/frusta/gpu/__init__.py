"""A thin layer over wgpu that knows nothing of scenes: devices, buffers, shaders, timers and read-back."""
