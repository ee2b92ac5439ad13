"""Saving a scene's whole state, and going back to it."""

from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.texture import Image
from frusta.scene.state import SceneState
from frusta.scene.storage.snapshot import StoreSnapshot


class Snapshot:
    """The state of one scene at one moment, from `Scene.snapshot`. It can be restored any number of times."""

    def __init__(self, scene: SceneState) -> None:
        store, materials = scene.store, scene._all_materials()
        self._rows, self._records = StoreSnapshot(store), store.save_records()
        self._values = [(value, value._values()) for value in (*materials, *scene._lights.parents)]
        images = {texture.image for material in materials for texture in material.textures.values()}
        images |= {scene.background_image.image} if scene.background_image else set()
        self._assets = [*map(_SavedAsset, filter(None, store.meshes)), *map(_SavedAsset, images)]
        self._lights, self._settings = dict(scene._lights.parents), dict(scene._settings)
        self._model_cameras = dict(scene._model_cameras)
        self._rest = scene.time, scene.camera, scene.debug._row, list(scene.cameras), list(scene.on_advance)

    def _restore(self, scene: SceneState) -> None:
        if scene.store is not self._rows.store:
            raise ValueError("this snapshot was taken of another scene")
        self._rows.restore()
        scene.store.restore_records(self._records)
        scene._lights.replace(self._lights)
        for value, values in self._values:
            value._restore(values)
        for asset in self._assets:
            asset.restore()
        if any(value is not scene._settings[name] for name, value in self._settings.items()):
            scene._settings = dict(self._settings)
            scene._settings_version += 1
        scene._model_cameras = dict(self._model_cameras)
        scene.time, scene.camera, scene.debug._row, scene.cameras[:], scene.on_advance[:] = self._rest


class _SavedAsset:
    """The attributes of a mesh or an image. An edit replaces their arrays, so these need not be copied."""

    def __init__(self, asset: Mesh | Image) -> None:
        self._asset, self._version = asset, asset.version
        self._attributes = {key: item for key, item in vars(asset).items() if key not in ("_watchers", "version")}

    def restore(self) -> None:
        if self._asset.version != self._version:
            vars(self._asset).update(self._attributes)
            self._asset._notify()
            self._version = self._asset.version
