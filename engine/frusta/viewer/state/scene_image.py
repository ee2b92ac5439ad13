"""The rendered scene, kept in a texture so that the panels can be redrawn without drawing it again."""

import numpy as np
import wgpu

from frusta.render.readback.pick import Hit
from frusta.render.renderer import Renderer
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene

_RESTING_SAMPLES = 64
_QUICK_TRIANGLES = 100_000
_USAGE = wgpu.TextureUsage.RENDER_ATTACHMENT | wgpu.TextureUsage.TEXTURE_BINDING | wgpu.TextureUsage.COPY_SRC


class SceneImage:
    """The texture that the scene is drawn into, resized as needed.

    Attributes
    ----------
    count
        How often it was drawn afresh.
    samples, most_samples
        How many frames have been added up since, and at how many the refinement ends.
    """

    def __init__(self, renderer: Renderer) -> None:
        self._renderer = renderer
        self.texture: wgpu.GPUTexture | None = None
        self.count = self.samples = 0
        self.most_samples = _RESTING_SAMPLES

    @property
    def size(self) -> tuple[int, int]:
        return (self.texture.width, self.texture.height) if self.texture else (0, 0)

    def upload(self, scene: Scene) -> None:
        """Upload a scene to the GPU, by drawing it with a camera that sees no layer.

        Levels of detail that are quick to build are waited for: without them, thousands of instances can cost a slow
        adapter a minute for one frame. Those of large meshes arrive later.
        """
        blind = Camera.look_at((0, 0, 1), (0, 0, 0), layers=0)
        if sum(mesh.triangle_count for mesh in scene.store.meshes if mesh is not None) <= _QUICK_TRIANGLES:
            self._renderer.prepare(scene, blind)
        else:
            self._renderer.draw(scene, blind, new_target(self._renderer.device, (64, 64)))

    def draw(self, scene: Scene, camera: Camera, size: tuple[int, int]) -> None:
        self.samples = 0
        if self.texture is None or self.size != size:
            self.texture = new_target(self._renderer.device, size)
        self._renderer.draw(scene, camera, self.texture)
        self.count += 1

    def refine(self, scene: Scene, camera: Camera) -> None:
        """Add a sample to the picture that was last drawn."""
        assert self.texture is not None
        self._renderer.draw(scene, camera, self.texture, sample=self.samples)
        self.samples += 1

    def pick(self, u: float, v: float) -> Hit | None:
        """Return what is at a point given as fractions of the width and height."""
        if self.texture is None or not (0 <= u < 1 and 0 <= v < 1):
            return None
        return self._renderer.pick(int(u * self.size[0]), int(v * self.size[1]))


def new_target(device: wgpu.GPUDevice, size: tuple[int, int]) -> wgpu.GPUTexture:
    return device.create_texture(label="viewer", size=(*size, 1), format="rgba8unorm", usage=_USAGE)


def read_pixels(device: wgpu.GPUDevice, texture: wgpu.GPUTexture) -> np.ndarray:
    data = device.queue.read_texture({"texture": texture}, {"bytes_per_row": 4 * texture.width}, texture.size)
    return np.frombuffer(data, np.uint8).reshape(texture.height, texture.width, 4).copy()
