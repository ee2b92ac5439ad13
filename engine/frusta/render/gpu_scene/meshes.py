"""Keeps each of a scene's meshes on the GPU, in the form that its size and number of copies call for."""

import weakref
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.table import Commands, Table
from frusta.lod import pays
from frusta.render.gpu_scene.builder import Builder
from frusta.render.gpu_scene.gpu_meshes import Geometry, Resident, grown
from frusta.render.gpu_scene.prepared_mesh import Effort, Form, form_of, without_strips
from frusta.render.layouts import MESH
from frusta.scene.assets.mesh import Mesh

_LEAST_CLUSTERED_TRIANGLES = 1 << 16
# Beyond this many triangles over all copies, a mesh's clusters would be millions of items to cull.
_MOST_CLUSTERED_TRIANGLES = 1 << 31
# A mesh that has left the scene stays this many frames, while the program holds it, in case it is spawned again.
_LINGER_FRAMES = 600

_ENTRY = np.dtype(
    [
        ("id", "i8"),  # of the resident, or -1
        ("triangles", "i8"),  # 0 if it cannot have clusters or levels of ours
        ("own_levels", "?"),
        ("effort", "i1"),
        ("whole", "?"),
        ("simplified", "?"),
    ]
)


class Demand(NamedTuple):
    """The most that a frame wants built, whether it waits for that, and whether it takes in what has been built.

    It must not while an earlier draw may still be unsubmitted, as that draw relies on the meshes' present forms.
    """

    effort: Effort
    wait: bool
    swap: bool


class Meshes:
    """Follows the scene's list of meshes. `ids` gives the resident of each, and `rows` its origin."""

    def __init__(self, gpu: Gpu, reproducible: bool) -> None:
        self._reproducible = reproducible
        self._first_versions: weakref.WeakKeyDictionary[Mesh, int] = weakref.WeakKeyDictionary()
        self._opengl = gpu.opengl
        self.geometry = Geometry(gpu)
        self.rows = Table(gpu, MESH.size, "the meshes")
        self.any_simplified = False
        self._rows = np.zeros((1, MESH.size // 8), np.float64)
        self._entries = np.zeros(0, _ENTRY)
        self._by_mesh: dict[int, Resident] = {}
        self._idle_since: dict[Resident, int] = {}
        self._builder = Builder()
        self._builds: dict[Resident, tuple[Future[Form], int, Effort, bool]] = {}

    @property
    def ids(self) -> NDArray[np.int64]:
        """The resident's id for each index of the scene's list."""
        return self._entries["id"]

    @property
    def building(self) -> bool:
        """Whether a build is running, or done and not yet uploaded."""
        return bool(self._builds)

    def has_builds_for(self, demand: Demand) -> bool:
        """Return whether `sync` would take in a build."""
        return bool(self._builds) and (demand.wait or (demand.swap and next(iter(self._builds.values()))[0].done()))

    def close(self) -> None:
        """Drop the builds that have not begun."""
        for future, *_ in self._builds.values():
            future.cancel()

    def sync(
        self,
        commands: Commands,
        meshes: list[Mesh | None],
        changed: NDArray[np.intp],
        copies: NDArray[np.int64],
        demand: Demand,
        frame: int,
    ) -> NDArray[np.intp]:
        """Upload what is new, edited or now worth more effort, and return the indices of those meshes."""
        self._entries = grown(self._entries, len(meshes), (-1, 0, False, 0, False, False))
        self._rows = grown(self._rows, len(meshes))
        entries = self._entries[: len(meshes)]
        for index in changed.tolist():
            if old := self.geometry.residents.get(int(entries["id"][index])):
                self._idle_since[old] = frame
            entries[index] = self._describe(meshes[index])

        worth_levels = entries["own_levels"] | pays(entries["triangles"], copies)
        effort = np.where(entries["triangles"] >= _LEAST_CLUSTERED_TRIANGLES, Effort.CLUSTERS, Effort.PLAIN)
        effort = np.minimum(effort, demand.effort)
        if demand.effort == Effort.LEVELS:
            effort[worth_levels] = Effort.LEVELS
        whole = entries["triangles"] * copies > _MOST_CLUSTERED_TRIANGLES
        lacking = (effort > entries["effort"]) | ((effort > 0) & (whole > entries["whole"]))
        lacking[changed] = True

        touched = []
        for index in np.flatnonzero(lacking).tolist():
            if mesh := meshes[index]:
                resident, fresh = self._settle(mesh, Effort(effort[index]), bool(whole[index]), demand)
                if fresh or entries["id"][index] != resident.id:
                    self._record(index, mesh, resident)
                    touched.append(index)

        # Whether levels are used follows the scene alone, not what happens to have been built.
        simplified = worth_levels & (entries["effort"] == Effort.LEVELS)
        stale = simplified != entries["simplified"]
        stale[touched] = entries["effort"][touched] == Effort.LEVELS
        for index in np.flatnonzero(stale).tolist():
            self.geometry.set_simplified(self.geometry.residents[int(entries["id"][index])], bool(simplified[index]))
        entries["simplified"], self.any_simplified = simplified, bool(simplified.any())

        for resident in [r for r, build in self._builds.items() if build[0].done() or r in self._idle_since]:
            # Left over only if nothing wants it now. Its levels are in the disk cache, should that change.
            if resident in self._idle_since or not lacking[entries["id"] == resident.id].any():
                self._builds.pop(resident)[0].cancel()
        rows = np.array(touched, np.intp)
        self.rows.upload(commands, self._rows, rows)
        self.geometry.flush(commands)
        return rows

    def expire(self, frame: int) -> bool:
        """Free the meshes that have left the scene for good, and return whether there were any."""
        gone = [r for r, since in self._idle_since.items() if r.mesh() is None or frame - since > _LINGER_FRAMES]
        for resident in gone:
            del self._idle_since[resident]
            self.geometry.free(resident)
        if gone:
            self._by_mesh = {key: r for key, r in self._by_mesh.items() if r.id in self.geometry.residents}
        return bool(gone)

    def _settle(self, mesh: Mesh, effort: Effort, whole: bool, demand: Demand) -> tuple[Resident, bool]:
        """Return the mesh's resident, and whether it has just been uploaded."""
        resident = self._by_mesh.get(id(mesh))
        if resident is not None and resident.mesh() is not mesh:
            resident = None
        if resident is not None:
            self._idle_since.pop(resident, None)
        current = resident is not None and resident.version == mesh.version
        if resident and current and (not effort or (resident.effort >= effort and resident.whole >= whole)):
            return resident, False

        vertices = without_strips(mesh.vertices()) if self._opengl else mesh.vertices()
        make = partial(form_of, mesh, vertices, whole=whole, page_words=self.geometry.pool.page_words)
        future, *wanted = self._builds.pop(resident, (None,)) if resident else (None,)
        if future is not None and wanted != [mesh.version, effort, whole]:
            future.cancel()
            future = None
        form = None
        if future is not None and (not future.cancel() if demand.wait else demand.swap and future.done()):
            form = future.result()
        elif demand.wait or not effort:
            form = make(effort)
        elif not current:
            form = make(Effort.PLAIN)
        if form is not None:
            resident = self._by_mesh[id(mesh)] = self.geometry.upload(mesh, form, resident)
        assert resident is not None
        if form is None or form.effort < effort:
            self._builds[resident] = future or self._builder.submit(partial(make, effort)), mesh.version, effort, whole
        return resident, form is not None

    def _record(self, index: int, mesh: Mesh, resident: Resident) -> None:
        entry = self._entries[index]
        entry["id"], entry["effort"], entry["whole"] = resident.id, resident.effort, resident.whole
        self._rows[index, :3] = mesh.origin
        self._rows[index].view(np.uint32)[6] = resident.reach[0]

    def _describe(self, mesh: Mesh | None) -> tuple[int, int, bool, int, bool, bool]:
        """Return a mesh's entry. Errors hold for one shape, so one that bends, or is seen to change, gets no levels."""
        if mesh is None or mesh.topology != "triangles":
            return -1, 0, False, 0, False, False
        still = mesh.version == (0 if self._reproducible else self._first_versions.setdefault(mesh, mesh.version))
        ours = still and mesh.joints is None and not mesh.morphs and not mesh.levels
        return -1, mesh.triangle_count * ours, still and bool(mesh.levels), 0, False, False
