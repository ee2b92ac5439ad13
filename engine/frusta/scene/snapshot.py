"""Saving a scene's whole state, and going back to it."""

from frusta.scene.base.watched import Watched
from frusta.scene.state import SceneState
from frusta.scene.storage.snapshot import StoreSnapshot


class Snapshot:
    """The state of one scene at one moment, from `Scene.snapshot`. It can be restored any number of times."""

    def __init__(self, scene: SceneState) -> None:
        store = scene.store
        self._rows, self._records = StoreSnapshot(store), store.save_records()
        self._assets = list(map(_SavedAsset, assets_of(scene)))
        self._lights, self._settings = dict(scene._lights.parents), dict(scene._settings)
        self._model_cameras, self._text = dict(scene._model_cameras), scene._text.save()
        self._rest = scene.time, scene.camera, scene.debug._row, list(scene.cameras), list(scene.on_advance)

    def _restore(self, scene: SceneState) -> None:
        if scene.store is not self._rows.store:
            raise ValueError("this snapshot was taken of another scene")
        self._rows.restore()
        scene.store.restore_records(self._records)
        scene._lights.replace(self._lights)
        scene._text.restore(self._text)
        for asset in self._assets:
            asset.restore()
        if any(value is not scene._settings[name] for name, value in self._settings.items()):
            scene._settings = dict(self._settings)
            scene._settings_version += 1
        scene._model_cameras = dict(self._model_cameras)
        scene.time, scene.camera, scene.debug._row, scene.cameras[:], scene.on_advance[:] = self._rest


def assets_of(scene: SceneState) -> list[Watched]:
    """Return a scene's images, meshes with their levels, materials and lights, each after those that it watches."""
    materials, meshes = scene._all_materials(), list(filter(None, scene.store.meshes))
    images = [texture.image for material in materials for texture in material.textures.values()]
    images += [scene.background_image.image] if scene.background_image else []
    levels = [level for mesh in meshes for level, _ in mesh.levels]
    return list(dict.fromkeys([*images, *levels, *meshes, *materials, *scene._lights.parents]))


class _SavedAsset:
    """The attributes of a mesh, an image, a material or a light."""

    def __init__(self, asset: Watched) -> None:
        self._asset, self._version, self._values = asset, asset.version, asset._values()

    def restore(self) -> None:
        if self._asset.version != self._version:
            self._asset._restore(self._values)
            self._version = self._asset.version
