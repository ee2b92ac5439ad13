"""What a model's node can carry: meshes with their materials, a skin, and instance transforms."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.base.transform_values import as_quaternions
from frusta.scene.base.undo import Structure
from frusta.scene.base.values import Array, as_integers, as_mapping, as_rows, check_finite, frozen, numeric


@dataclass(eq=False)
class Part(Structure):
    """One mesh of a node, its material, and the material it takes under each named variant."""

    mesh: Mesh
    material: Material
    variants: Mapping[str, Material] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.mesh, Mesh):
            raise TypeError(f"a part's mesh must be a Mesh, not {type(self.mesh).__name__}")
        self.variants = as_mapping(self.variants, "a part's variants")
        if not all(isinstance(material, Material) for material in (self.material, *self.variants.values())):
            raise TypeError("a part's materials must be Material objects")


@dataclass(eq=False)
class Skin(Structure):
    """The nodes that are a mesh's joints, and for each the (4, 4) joint-from-mesh matrix of the bind pose."""

    joints: Array
    inverse_bind: Array

    def __post_init__(self) -> None:
        self.joints = frozen(as_integers(self.joints, "a skin's joints"), np.int64)
        matrices = numeric(self.inverse_bind, "inverse_bind")
        if self.joints.ndim != 1 or not len(self.joints) or matrices.shape != (len(self.joints), 4, 4):
            raise ValueError(f"a skin needs J joints and (J, 4, 4) matrices, got {self.joints.shape}, {matrices.shape}")
        check_finite(matrices, "inverse_bind")
        self.inverse_bind = frozen(matrices, np.float64)


@dataclass(eq=False)
class InstanceArrays(Structure):
    """Copies of a node's parts, in the node's space."""

    positions: Array
    rotations: Array | None = None
    scales: Array | None = None

    def __post_init__(self) -> None:
        self.positions = frozen(as_rows(self.positions, "instance positions", (3,)), np.float64)
        if self.rotations is not None:
            self.rotations = as_quaternions(self.rotations, "instance rotations", len(self.positions), np.float32)
        if self.scales is not None:
            self.scales = frozen(as_rows(self.scales, "instance scales", (3,), len(self.positions)), np.float32)
