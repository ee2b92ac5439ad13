"""The structs and constants that Python and the shaders share. Shaders get them with ``#include "layouts"``."""

from frusta.gpu.structs import Struct
from frusta.render.shading.layouts import SHADING_INCLUDES
from frusta.scene.section_planes import MOST_SECTION_PLANES
from frusta.scene.storage import rows

NONE = rows.NONE
CELL = 32  # cull items in a cell: one bit each in a word
LEVELS = 8  # of detail, in a cluster
PYRAMID_LEVELS = 16
PYRAMID_BLOCK_PX = 4
MERGE_SHIFT = 10  # a merged index is entry << MERGE_SHIFT | vertex
SHADOW_PAGES = 32  # along each side of a shadow map, so that a row of them is a word
SHADOW_PATCHES = 4 * SHADOW_PAGES  # likewise. A map that will not be kept is drawn by these smaller squares
SLABS = 10  # into which a survivor's box is cut along each axis, to say where its kept triangles are
MESHLET = 32  # triangles that one thread culls: one bit each in a word
SCAN_THREADS, SCAN_BLOCK = 64, 1024  # a workgroup of culling/scan.wgsl, and the words that it takes

# A geometry allocation's header, which lies just before its vertices.
STREAMS = ("UV", "UV1", "COLOR", "TANGENT", "SKIN", "MORPH", "MESHLET_BOXES", "CLOSED", "POINTS")
HEADER = (*STREAMS, "MORPH_COUNT", "MORPH_STRIDE", "VERTEX_COUNT", "INDEX_BYTES", "FIRST_INDEX", "SOURCE_TRIANGLES")
HEADER_WORDS = len(HEADER)
# The floats with which POINTS begins. Before them is each level's voxel, and after them are 16-bit intensities.
# CENTER and HALF box the bulk of the mesh. INTENSITY is the least, the step (0 without any) and the bulk's range.
POINT_FIELDS = {"CENTER": 8, "HALF": 11, "INTENSITY": 14, "HAS_CLASSES": 18, "INTENSITIES": 19}
# Factors.point_color
BY_HEIGHT, BY_INTENSITY, BY_CLASS = 1, 2, 3

# The first words of a page's scratch buffer, counted from zero in each phase. A survivor is an item that is drawn.
COUNTERS = (
    "KEPT_CELLS",
    "SURVIVORS",
    "MESHLETS",  # those whose triangles are culled
    "CLUSTER_SURVIVORS",
    "CLUSTERED_DRAWN",  # instances with any cluster among the survivors
    "OTHERS_IN_FRUSTUM",  # instances in the frustum that are not among the unclustered survivors
    "HIDDEN_ITEMS",
    "HIDDEN_TRIANGLES",
    "HIDDEN_OF_DRAWN",  # about how many of the survivors' triangles were hidden
    "KEPT_TRIANGLES",  # of the meshlets'
    "TRIANGLES",
    "DRAWS",
    "POINTS",  # of clouds
    "BOX_VERTICES",  # with the next three, the arguments of the draw that shows bounding boxes
    "BOX_INSTANCES",
)
COUNTER_WORDS = 20

# Node.flags
NODE_ALIVE, NODE_VISIBLE, NODE_CASTS_SHADOW = rows.ALIVE, rows.VISIBLE, rows.CASTS_SHADOW
NODE_SHADOW_ONLY = rows.SHADOW_ONLY
# World.tag is the node's row << TAG_BITS, and these flags. Cameras draw only what is SEEN. PLACED is set whenever the
# transform is written, and shadows/casters.wgsl turns it into MOVER, which lasts until the slot has been still a while.
VISIBLE, MIRRORED, CASTS, DEFORMED, SEEN, PLACED, MOVER = 1, 2, 4, 8, 16, 32, 64
DISPLACED = 128  # a vertex function moves it, which makes it a MOVER for good
TAG_BITS = 8
# CullItem.cluster is the cluster's row, and these flags. The triangles of a FILTERED item are culled one by one.
OCCLUDER, MERGED, BILLBOARD, ONE_SIDED, FILTERED = 1 << 31, 1 << 30, 1 << 29, 1 << 28, 1 << 27
SOLID = 1 << 26  # no light passes its material
CLUSTER_ROW = SOLID - 1
# Cluster.flags. Statistics count an instance by its ROOT cluster. FACES marks triangles.
ROOT, CLUSTERED, SIMPLIFY, STRIP, FACES, CLOUD = 1, 2, 4, 8, 16, 32
# View.phase. A shadow map is culled against the pages that are to be drawn.
SINGLE_PHASE, EARLY, LATE, SHADOW_PHASE = 0, 1, 2, 3
# A draw's `cluster * LEVELS + level` has these flags: its mesh has levels of detail, and this one is not exact.
HAS_LEVELS, INEXACT = 1 << 31, 1 << 30
# RowList.mode
LISTED, RANGE, STAMPED = 0, 1, 2
# DrawBatch.flags. QUADS has six vertices for each index: sized points and wide lines.
MERGED_BATCH, QUADS, UNINDEXED, FILTERED_BATCH = 1, 2, 4, 8
COMPUTED = 32  # kernels rasterise it
SPLATTED = 128  # it is splats, which have no cull items

# The scene's own rows, which are uploaded as they are.
NODE = Struct.from_dtype("Node", rows.NODE)
SHAPE = Struct.from_dtype("Shape", rows.SHAPE)
APPEARANCE = Struct.from_dtype("Appearance", rows.APPEARANCE)
JOINT = Struct.from_dtype("Joint", rows.JOINT)

# A node's world transform, with each number as the sum of two floats, and the stamp of the sync that wrote it.
NODE_WORLD = Struct("NodeWorld", hi="array<f32, 12>", lo="array<f32, 12>", stamp="u32", visible="u32")
# A slot's world transform. The matrix is transposed, so that `vec4f(point, 1) * rows` applies it.
WORLD = Struct("World", rows="mat3x4f", translation_lo="vec3f", tag="u32")
MESH = Struct("MeshRow", origin="array<vec2u, 3>", rest_boxes="u32", first_cluster="u32")
BOX = Struct("Box", center="vec3f", half="vec3f")
# A deformed node's row has the box of its whole pose, and the factor by which that pose enlarges the errors of levels.
# The box of one of its clusters is in the row `clusters` + the cluster's row, which may wrap round.
POSED_BOX = Struct("PosedBox", center="vec3f", stretch="f32", half="vec3f", clusters="u32")
CLUSTER = Struct(
    "Cluster",
    center="vec3f",
    flags="u32",
    half="vec3f",
    parent="u32",
    vertices="u32",
    level_count="u32",
    error=f"array<f32, {LEVELS}>",
    first_index=f"array<u32, {LEVELS}>",
    index_count=f"array<u32, {LEVELS}>",
    page="u32",  # of the geometry pool
)
# A cluster of a cloud that is to be rasterised, at one level and as one instance places it.
CLOUD_JOB = Struct(
    "CloudJob",
    pixel_from_local="mat4x4f",
    eye_from_local="mat3x4f",  # transposed
    ids="vec4u",  # id, label, slot + 1, the node's row
    tint="vec2u",
    material="u32",
    cluster_level="u32",
    vertices="u32",
    count="u32",
    height="f32",  # of the mesh's origin in the world
    pixels_per_unit="f32",  # of the mesh's own
)
CULL_ITEM = Struct("CullItem", slot="u32", cluster="u32")
# `summary` is the count of roots, HAS_MOVERS, the count of items << 8, and the top half of the largest diameter.
HAS_MOVERS = 128
CELL_ROW = Struct("Cell", lo="vec3f", summary="u32", hi="vec3f", shared_layers="u32")
DRAW_BATCH = Struct(
    "DrawBatch", first_item="u32", end_item="u32", cluster="u32", first_record="u32", records="u32", flags="u32"
)

# Where the parts of a page's scratch buffer begin, in words, in the order in which they lie.
REGIONS = (
    "cell_masks",  # a bit for each cell that passed its test, and so is kept
    "seen",  # a bit for each clustered instance that has been counted
    "tallies",  # each kept cell's statistics
    "masks",  # for each bucket (see culling/items.wgsl) and kept cell, a bit for each survivor
    "cell_totals",  # with the next three, the sum of each block of what culling/scan.wgsl scans
    "survivor_totals",
    "meshlet_totals",
    "triangle_totals",
    "cell_ranks",  # the prefix sums of cell_masks; from here on, nothing needs clearing
    "kept_cells",
    "history",  # a bit for each item that the view drew in its last frame
    "ranks",  # the prefix sums of masks
    "records",  # drawIndexedIndirect arguments
    "draws",  # for each record, what its vertex shader must know
    "visible",  # the survivors' slots
    "survivors",  # their items * LEVELS + their levels
    "entries",  # the survivors that are merged: slot, vertices and cluster
    "meshlet_ranks",  # the number of each survivor's meshlets, and then the prefix sums of those
    "slabs",  # for each survivor, a bit for each of the SLABS that a kept triangle reaches
    "triangle_masks",  # for each meshlet, a bit for each triangle that may show
    "triangle_ranks",
    "indices",  # of those triangles
)
_COUNTS = ("cells", "draw_batches", "levels", "sides", "buckets", "most_meshlets", "most_triangles")
SCRATCH_LAYOUT = Struct("ScratchLayout", **dict.fromkeys((*REGIONS, *_COUNTS), "u32"))

VIEW = Struct(
    "View",
    clip_from_world="mat4x4f",
    eye_hi="vec3f",
    zero="u32",
    eye_lo="vec3f",
    layers="u32",
    right="vec3f",
    required_tag="u32",
    up="vec3f",
    phase="u32",
    back="vec3f",
    orthographic="u32",
    size="vec2f",
    depth_decode="vec2f",
    margin_px="f32",
    smallest_px="f32",
    cold_occluder_px="f32",
    pixels_per_unit="f32",
    lod_from_world="mat3x4f",
    lod_unit="f32",
    lod_corner="f32",
    lod_orthographic="u32",
    single_sample="u32",
    deindexed="u32",
    frozen="u32",
    point_scale="f32",
    billboards_turn="u32",
    without_billboards="u32",
    peel_layer="u32",
    snap_px="f32",
    has_last_pyramid="u32",
    excluded_tag="u32",
    required_summary="u32",
    dither="f32",
    section_count="u32",
    last_clip_from_world="mat4x4f",
    section_planes=f"array<vec4f, {MOST_SECTION_PLANES}>",  # about the eye; positive on the side that is cut away
    section_depths=f"array<vec4f, {MOST_SECTION_PLANES}>",  # each one's depth value, from pixels about the centre and 1
    shadow_patches=f"array<vec4u, {SHADOW_PATCHES}>",  # a bit for each that is to be drawn
    pyramid=f"array<vec4u, {PYRAMID_LEVELS}>",
)

_CONSTANTS = {name: value for name, value in globals().items() if name.isupper() and isinstance(value, int)}
_CONSTANTS |= {name: index for index, name in enumerate(COUNTERS)}
_CONSTANTS |= {f"HEADER_{name}": HEADER_WORDS - index for index, name in enumerate(HEADER)}
_CONSTANTS |= {f"POINT_{name}": word for name, word in POINT_FIELDS.items()}
_STRUCTS = (
    NODE,
    SHAPE,
    APPEARANCE,
    JOINT,
    NODE_WORLD,
    WORLD,
    MESH,
    BOX,
    POSED_BOX,
    CLUSTER,
    CULL_ITEM,
    CLOUD_JOB,
    CELL_ROW,
    DRAW_BATCH,
    SCRATCH_LAYOUT,
    VIEW,
)

INCLUDES = {
    "layouts": "".join(f"const {name} = {value}u;\n" for name, value in _CONSTANTS.items())
    + "".join(struct.wgsl for struct in _STRUCTS),
    **SHADING_INCLUDES,
}
