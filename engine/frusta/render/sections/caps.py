"""Drawing a scene's caps, with the pipelines and in the passes of any other surface."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import wgpu

from frusta.gpu.context import STORAGE, Gpu, Usage
from frusta.gpu.programs import Resource
from frusta.render.geometry.bundles import BundleRecorder, Draw
from frusta.render.geometry.pass_key import PassKey
from frusta.render.geometry.pipelines import CAP_STAGE
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.gpu_scene.groups import DrawState
from frusta.render.gpu_scene.packing import VertexLayout
from frusta.render.gpu_scene.page import slots_per_page
from frusta.render.sections.cap_colors import CapColors, CapKind
from frusta.render.shading.lighting import Lighting
from frusta.render.shading.materials import MaterialTable
from frusta.scene.scene import Scene
from frusta.scene.spatial.caps import Caps, plane_axes

# As sections/caps.wgsl reads it. `plane` has _UNTINTED if the colour is the plane's own.
_ROW = np.dtype(
    [
        ("anchor_hi", "f4", 3),
        ("anchor_lo", "f4", 3),
        ("corners", "f4", (4, 3)),
        ("level", "f4", 3),
        ("slot", "u4"),
        ("plane", "u4"),
        ("color", "u2", 4),
        ("material", "u4"),
    ]
)
_UNTINTED = 256
_LAYOUT = VertexLayout("triangles", True, uv=False, uv1=False, colors=False, tangents=False, skin_sets=0, morphs=False)


class CapDraws:
    """One scene's caps on the GPU. It exists only while a plane has caps."""

    def __init__(self, gpu: Gpu, gpu_scene: GpuScene, lighting: Lighting) -> None:
        self._gpu, self._gpu_scene = gpu, gpu_scene
        self.recorder = BundleRecorder(gpu, gpu_scene, lighting, lambda *_: CAP_STAGE)
        self.recorder.materials = MaterialTable(gpu)
        self._colors, self._kinds = CapColors(), list[CapKind]()
        self._caps: Caps | None = None
        self._painted_for: object = None
        self._buffer = gpu.buffer(0, STORAGE | Usage.VERTEX)
        self._draws: list[tuple[int, list[Draw]]] = []  # by page, in the order of drawing
        self._bundles: dict[object, tuple[object, list[wgpu.GPURenderBundle]]] = {}

    @property
    def present(self) -> bool:
        """Whether any solid is cut."""
        return self._caps is not None and len(self._caps.slots) > 0

    @property
    def draw_states(self) -> list[DrawState]:
        """Those of all kinds of cap."""
        return list(dict.fromkeys(draw.draw_state for _, draws in self._draws for draw in draws))

    def sync(self, scene: Scene) -> None:
        """Upload the caps if they or their colours have changed."""
        changes, caps, planes = scene.store.changes, scene._sections_now().caps, scene._enabled_planes
        painted_for = changes.materials.head, changes.drawables.head, changes.meshes.head, planes
        if caps is self._caps and painted_for == self._painted_for:
            return
        self._caps, self._painted_for = caps, painted_for
        if new := [kind for kind in self._colors.kinds_in(scene.store) if kind not in self._kinds]:
            self._kinds += new
            self.recorder.materials.sync([kind.material() for kind in self._kinds], None)

        rows, per_page = np.zeros(len(caps.slots), _ROW), slots_per_page(self._gpu)
        pages, rows["slot"] = np.divmod(caps.slots, per_page)
        rows["anchor_hi"], rows["corners"], rows["plane"] = caps.anchors, caps.corners, caps.planes
        rows["anchor_lo"] = caps.anchors - rows["anchor_hi"]
        rows["level"] = plane_axes(np.array([plane.normal for plane in planes]))[caps.planes, 0]
        colors, rows["material"] = self._colors.of(scene.store, caps.slots, self._kinds)
        for number, plane in enumerate(planes):
            if not isinstance(plane.cap, bool):
                own = caps.planes == number
                colors[own], rows["plane"][own] = (*plane.cap, 1), number | _UNTINTED
                rows["material"][own] = self._kinds.index(CapKind())
        rows["color"] = np.rint(np.clip(colors, 0, 1) * 65535)

        # An empty draw of each kind has its pipelines compiled before a moving plane comes to need them.
        runs = [(0, kind, 0, 0) for kind in range(len(self._kinds))]
        starts = np.flatnonzero(np.diff(pages << 32 | rows["material"], prepend=-1, append=-1)).tolist()
        runs += [(int(pages[start]), int(rows["material"][start]), start, end) for start, end in pairwise(starts)]
        infos = np.zeros((len(runs), 4), np.uint32)
        infos[:, 0] = [infos.size + start * _ROW.itemsize // 4 for _, _, start, _ in runs]
        # A new buffer, as frames that are encoded and not yet submitted still read the old one.
        self._buffer = self._gpu.buffer(infos.nbytes + rows.nbytes, STORAGE | Usage.VERTEX, "the caps of the cuts")
        self._gpu.write(self._buffer, np.append(infos, rows.view(np.uint32)))
        self._draws, self._bundles = [], {}
        for index, (page, kind, start, end) in enumerate(runs):
            if not self._draws or self._draws[-1][0] != page:
                self._draws.append((page, []))
            state = DrawState(int(self.recorder.materials.state_of[kind]), _LAYOUT, 0, 4, 0)
            self._draws[-1][1].append(Draw(state, 0, 16 * index, (6 * (end - start), 1, 0)))

    def bundles(self, key: PassKey, view: Mapping[str, Resource]) -> list[wgpu.GPURenderBundle]:
        """Return the bundles that draw the caps that belong in a pass."""
        recorder, gpu_scene = self.recorder, self._gpu_scene
        if not gpu_scene.pages:
            return []
        buffers = [{**gpu_scene.resources(), **page.resources(), "scratch": self._buffer} for page in gpu_scene.pages]
        cache_key, bound = recorder.cache_key(key), [recorder.bound(key, view, each) for each in buffers]
        if cache_key not in self._bundles or self._bundles[cache_key][0] != bound:
            recorded = (recorder.record(key, view, buffers[page], draws) for page, draws in self._draws)
            self._bundles[cache_key] = bound, list(filter(None, recorded))
        return self._bundles[cache_key][1]
