"""Deciding how much to build for each of a scene's meshes, from its size and number of copies, and uploading it."""

from concurrent.futures import Future
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.table import SyncPass, Table
from frusta.lod.cost import clusters_pay_off, lod_pays_off
from frusta.render.gpu_scene.builder import BuildProgress, BuildThread, Progress
from frusta.render.gpu_scene.gpu_meshes import GpuMesh, GpuMeshes
from frusta.render.gpu_scene.point_words import is_cloud
from frusta.render.gpu_scene.prepared_mesh import BuildLevel, PreparedMesh, Recipe, prepare_mesh, without_strips
from frusta.render.gpu_scene.settling import NEVER, Settling
from frusta.render.layouts import MESH
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.splats import Splats
from frusta.scene.assets.vertices import Vertices
from frusta.scene.storage.columns import grown

# Beyond this many triangles over all copies, a mesh's clusters would be millions of items to cull.
_MOST_CLUSTERED_TRIANGLES = 1 << 31
# A mesh that has left the scene stays this many frames, while the program holds it, in case it is spawned again.
_LINGER_FRAMES = 600

_ENTRY = np.dtype(
    [
        ("id", "i8"),  # of the GpuMesh, or -1
        ("triangles", "i8"),  # 0 if it cannot have clusters or automatic levels
        ("settled_at", "i8"),  # the frame from which it can have them
        ("own_levels", "?"),  # the user supplied levels
        ("build_level", "i1"),
        ("single_cluster", "?"),
        ("simplified", "?"),  # culling chooses among its levels
        ("clusters", "i8"),
        ("cloud", "?"),
        ("splats", "?"),
    ]
)
_NO_ENTRY = (-1, 0, 0, False, 0, False, False, 1, False, False)
# Splats have buffers of their own. In the geometry pool they are one point, which nothing draws.
_STAND_IN = Vertices(np.zeros((1, 3), np.float32), None, "points")


class BuildRequest(NamedTuple):
    """What a frame asks of the mesh builds.

    Attributes
    ----------
    build_level
        The most that it wants built.
    wait
        Whether it waits for that. If not, meshes are built in the background and drawn as they are meanwhile.
    swap
        Whether finished builds may be uploaded. They must not be while an earlier draw may still be unsubmitted, as
        that draw relies on the present geometry.
    expected_frames
        The number of frames within which a build must pay off.
    new_frame
        False for a pick, and for the later tiles of a picture.
    progress
        Follows the builds of levels that it waits for.
    upload_bytes
        How much to upload of new meshes, and again of new textures. None for all.
    """

    build_level: BuildLevel
    wait: bool
    swap: bool
    expected_frames: int
    new_frame: bool
    progress: Progress | None
    upload_bytes: int | None = None


class MeshCache:
    """The `GpuMesh` of each of a scene's meshes, with the builds under way. `rows` is the GPU's table of `MeshRow`."""

    def __init__(self, gpu: Gpu, reproducible: bool) -> None:
        self._settling, self._reproducible = Settling(reproducible), reproducible
        self._frames_drawn = self._expected_frames = 0
        self._next_settled_at = NEVER
        self._opengl = gpu.opengl
        self.gpu_meshes = GpuMeshes(gpu)
        self.rows = Table(gpu, MESH.size, "the meshes")
        #: Rises when a mesh that is already on the GPU begins or ceases to use its levels.
        self.lod_switches = 0
        self._rows = np.zeros((1, MESH.size // 8), np.float64)
        self._entries = np.zeros(0, _ENTRY)
        self._by_mesh: dict[int, GpuMesh] = {}
        self._idle_since: dict[GpuMesh, int] = {}
        self._builder: BuildThread[PreparedMesh] = BuildThread()
        self._builds: dict[GpuMesh, tuple[Future[PreparedMesh], int, Recipe]] = {}
        self.background_progress = BuildProgress()

    @property
    def ids(self) -> NDArray[np.int64]:
        """The `GpuMesh`'s id for each index of the scene's list."""
        return self._entries["id"]

    @property
    def cluster_counts(self) -> NDArray[np.int64]:
        """The number of clusters for each index of the scene's list."""
        return self._entries["clusters"]

    @property
    def clouds(self) -> NDArray[np.bool_]:
        """Whether each index of the scene's list is a cloud."""
        return self._entries["cloud"]

    @property
    def splats(self) -> NDArray[np.bool_]:
        """Whether each index of the scene's list is a set of splats."""
        return self._entries["splats"]

    @property
    def has_clouds(self) -> bool:
        """Whether any of the scene's meshes is a cloud."""
        return bool(self.clouds.any())

    @property
    def building(self) -> bool:
        """Whether a build is running, or done and not yet uploaded."""
        return bool(self._builds)

    def advance(self, request: BuildRequest) -> bool:
        """Count a frame, and return whether `sync` has builds to start or upload even if the scene is unchanged."""
        self._frames_drawn += request.new_frame
        if self._frames_drawn >= self._next_settled_at or request.expected_frames != self._expected_frames:
            return True
        return bool(self._builds) and (request.wait or (request.swap and next(iter(self._builds.values()))[0].done()))

    def close(self) -> None:
        """Drop the builds that have not begun."""
        for future, *_ in self._builds.values():
            future.cancel()

    def sync(
        self,
        commands: SyncPass,
        meshes: list[Mesh | None],
        changed: NDArray[np.intp],
        copies: NDArray[np.int64],
        request: BuildRequest,
        frame: int,
    ) -> NDArray[np.intp]:
        """Upload the meshes that are new, edited or due a higher build level, and return their indices."""
        self._entries = grown(self._entries, len(meshes), _NO_ENTRY)
        self._rows = grown(self._rows, len(meshes))
        entries = self._entries[: len(meshes)]
        for index in changed.tolist():
            if old := self.gpu_meshes.by_id.get(int(entries["id"][index])):
                self._idle_since[old] = frame
            entries[index] = self._describe(meshes[index])

        changing = entries["settled_at"] > self._frames_drawn
        self._next_settled_at = int(entries["settled_at"][changing].min(initial=NEVER))
        self._expected_frames = frames = request.expected_frames
        triangles = np.where(changing, 0, entries["triangles"])
        worth_levels = entries["own_levels"] | lod_pays_off(triangles, copies, frames)
        build_level = np.where(clusters_pay_off(triangles, copies, frames), BuildLevel.CLUSTERS, BuildLevel.PLAIN)
        build_level = np.minimum(build_level, request.build_level)
        if request.build_level == BuildLevel.LEVELS:
            build_level[worth_levels] = BuildLevel.LEVELS
        # A cloud's clusters come with their levels, and repay their build in the first frame.
        build_level[entries["cloud"] & ~changing] = BuildLevel.CLUSTERS
        single_cluster = triangles * copies > _MOST_CLUSTERED_TRIANGLES
        lacking = (build_level > entries["build_level"]) | (
            (build_level > 0) & (single_cluster > entries["single_cluster"])
        )
        if self._reproducible:  # more than is asked for would draw triangles in another order, and at other levels
            lacking |= (build_level != entries["build_level"]) | (single_cluster != entries["single_cluster"])
        lacking[changed] = True

        if not self._builds:
            self.background_progress = BuildProgress()
        awaited = np.flatnonzero(lacking & (build_level == BuildLevel.LEVELS) & request.wait)
        progress = BuildProgress(request.progress)
        reports = {index: progress.add(int(triangles[index])) for index in awaited.tolist()}
        touched = []
        for index in np.flatnonzero(lacking).tolist():
            if mesh := meshes[index]:
                recipe = Recipe(
                    BuildLevel(build_level[index]), bool(single_cluster[index]), bool(entries["own_levels"][index])
                )
                gpu_mesh, fresh = self._update(mesh, recipe, request, report := reports.get(index))
                if report:
                    report(1)
                if fresh or entries["id"][index] != gpu_mesh.id:
                    self._record(index, mesh, gpu_mesh)
                    touched.append(index)

        # Whether levels are used follows the scene alone, not what happens to have been built.
        simplified = worth_levels & (entries["build_level"] == BuildLevel.LEVELS)
        stale = simplified != entries["simplified"]
        stale[touched] = entries["build_level"][touched] == BuildLevel.LEVELS
        for index in np.flatnonzero(stale).tolist():
            self.gpu_meshes.set_simplified(self.gpu_meshes.by_id[int(entries["id"][index])], bool(simplified[index]))
        self.lod_switches += bool(np.delete(stale, touched).any())
        entries["simplified"] = simplified

        for gpu_mesh in [r for r, build in self._builds.items() if build[0].done() or r in self._idle_since]:
            # A finished build is still here only if nothing wants it now. The disk cache keeps its levels.
            if gpu_mesh in self._idle_since or not lacking[entries["id"] == gpu_mesh.id].any():
                self._builds.pop(gpu_mesh)[0].cancel()
        rows = np.array(touched, np.intp)
        self.rows.upload(commands, self._rows, rows)
        self.gpu_meshes.flush(commands)
        return rows

    def expire(self, frame: int) -> bool:
        """Free the meshes that have left the scene for good, and return whether there were any."""
        gone = [r for r, since in self._idle_since.items() if r.mesh() is None or frame - since > _LINGER_FRAMES]
        for gpu_mesh in gone:
            del self._idle_since[gpu_mesh]
            self.gpu_meshes.free(gpu_mesh)
        if gone:
            self._by_mesh = {key: r for key, r in self._by_mesh.items() if r.id in self.gpu_meshes.by_id}
        return bool(gone)

    def _update(
        self, mesh: Mesh, recipe: Recipe, request: BuildRequest, progress: Progress | None
    ) -> tuple[GpuMesh, bool]:
        """Build and upload a mesh, or start to. Return its `GpuMesh`, and whether that has just been uploaded."""
        build_level, single_cluster, _ = recipe
        gpu_mesh = self._by_mesh.get(id(mesh))
        if gpu_mesh is not None and gpu_mesh.mesh() is not mesh:
            gpu_mesh = None
        if gpu_mesh is not None:
            self._idle_since.pop(gpu_mesh, None)
        current = gpu_mesh is not None and gpu_mesh.version == mesh.version
        if gpu_mesh and self._reproducible:
            current &= gpu_mesh.build_level <= build_level and gpu_mesh.single_cluster == single_cluster
        if (
            gpu_mesh
            and current
            and (not build_level or (gpu_mesh.build_level >= build_level and gpu_mesh.single_cluster >= single_cluster))
        ):
            return gpu_mesh, False

        vertices = _STAND_IN if isinstance(mesh, Splats) else mesh._as_stored() if is_cloud(mesh) else mesh.vertices()
        vertices = without_strips(vertices) if self._opengl else vertices
        make = partial(prepare_mesh, mesh, vertices, page_words=self.gpu_meshes.pool.page_words)
        future, *wanted = self._builds.pop(gpu_mesh, (None,)) if gpu_mesh else (None,)
        if future is not None and wanted != [mesh.version, recipe]:
            future.cancel()
            future = None
        prepared = None
        if future is not None and (not future.cancel() if request.wait else request.swap and future.done()):
            prepared = future.result()
        elif request.wait or not build_level or (is_cloud(mesh) and not current):
            prepared = make(recipe, progress=progress)
        elif not current:
            prepared = make(recipe._replace(build_level=BuildLevel.PLAIN))
        if prepared is not None:
            gpu_mesh = self._by_mesh[id(mesh)] = self.gpu_meshes.upload(mesh, prepared, gpu_mesh)
        assert gpu_mesh is not None
        if prepared is None or prepared.build_level < build_level:
            if future is None:
                progress = self.background_progress.add(mesh.triangle_count)
                future = self._builder.submit(partial(make, recipe, progress=progress))
            self._builds[gpu_mesh] = future, mesh.version, recipe
        return gpu_mesh, prepared is not None

    def _record(self, index: int, mesh: Mesh, gpu_mesh: GpuMesh) -> None:
        entry = self._entries[index]
        entry["id"], entry["clusters"] = gpu_mesh.id, len(gpu_mesh.clusters)
        entry["build_level"], entry["single_cluster"] = gpu_mesh.build_level, gpu_mesh.single_cluster
        self._rows[index, :3] = mesh.origin
        self._rows[index].view(np.uint32)[6:8] = gpu_mesh.rest_boxes[0], gpu_mesh.first_cluster

    def _describe(self, mesh: Mesh | None) -> tuple[int, int, int, bool, int, bool, bool, int, bool, bool]:
        """Return a mesh's entry. Levels that the user supplied are of the mesh as it was before any update."""
        cloud = mesh is not None and is_cloud(mesh)
        if mesh is None or not (cloud or mesh.topology == "triangles"):
            return *_NO_ENTRY[:-1], isinstance(mesh, Splats)
        settled_at = self._settling.settled_at(mesh, self._frames_drawn)
        own_levels = bool(mesh.levels) and not settled_at
        return -1, 0 if own_levels else mesh.triangle_count, settled_at, own_levels, 0, False, False, 1, cloud, False
