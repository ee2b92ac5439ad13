"""Small articulated models, and the textbook formulas to hold the engine's results against."""

import numpy as np

import frusta as fr


def turn(axis, degrees):
    axis = np.asarray(axis, float) / np.linalg.norm(axis)
    half = np.radians(degrees) / 2
    return np.array([*axis * np.sin(half), np.cos(half)])


def matrix(position=(0, 0, 0), rotation=(0, 0, 0, 1), scale=1.0):
    """T * R * S, with R from Rodrigues' formula."""
    x, y, z, w = np.asarray(rotation, float) / np.linalg.norm(rotation)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    result = np.eye(4)
    result[:3, :3] = (np.eye(3) + 2 * w * cross + 2 * cross @ cross) * np.asarray(scale, float)
    result[:3, 3] = position
    return result


def moved(transform, points):
    return np.asarray(points) @ transform[:3, :3].T + transform[:3, 3]


def slerp(a, b, amount):
    a, b = a / np.linalg.norm(a), b / np.linalg.norm(b)
    dot = a @ b
    angle = np.arccos(min(abs(dot), 1))
    if angle < 1e-7:
        return a
    return (np.sin(angle * (1 - amount)) * a + np.sign(dot) * np.sin(angle * amount) * b) / np.sin(angle)


def sample(channel, time):
    """One channel at one time, as the glTF specification's appendix on interpolation has it."""
    times, cubic = channel.times, channel.interpolation == "cubic"
    values = channel.values[:, 1] if cubic else channel.values
    key = int(np.searchsorted(times, time, side="right")) - 1
    if key < 0 or key == len(times) - 1 or channel.interpolation == "step":
        value = values[max(key, 0)]
    else:
        span = times[key + 1] - times[key]
        t = (time - times[key]) / span
        if cubic:
            value = (2 * t**3 - 3 * t**2 + 1) * values[key] + (3 * t**2 - 2 * t**3) * values[key + 1]
            value += span * (
                (t**3 - 2 * t**2 + t) * channel.values[key, 2] + (t**3 - t**2) * channel.values[key + 1, 0]
            )
        elif channel.path == "rotation":
            value = slerp(values[key], values[key + 1], t)
        else:
            value = (1 - t) * values[key] + t * values[key + 1]
    return value / np.linalg.norm(value) if channel.path == "rotation" else value


def posed(model, clip, time):
    """Each node's model-from-node matrix, and the morph weights by node."""
    columns = {"position": model.positions, "rotation": model.rotations, "scale": model.scales}
    state = {path: dict(enumerate(column)) for path, column in columns.items()} | {"weights": {**model.morph_weights}}
    for channel in () if clip is None else model.clips[clip].channels:
        state[channel.path][channel.node] = sample(channel, time)

    def world(node):
        local = matrix(*(state[path][node] for path in columns))
        return local if model.parents[node] < 0 else world(model.parents[node]) @ local

    return [world(node) for node in range(len(model.names))], state["weights"]


def posed_parts(model, clip, time):
    """(part, positions, normals) in the model's space for everything it draws, vertex by vertex."""
    worlds, weights = posed(model, clip, time)
    for node, parts in enumerate(model.parts):
        for part in parts:
            mesh = part.mesh
            points, normals = mesh.positions.astype(float), mesh.normals.astype(float)
            for weight, target in zip(weights.get(node, ()), mesh.morphs, strict=False):
                points = points + weight * target.positions
                normals = normals + (0 if target.normals is None else weight * target.normals)
            matrices = np.tile(worlds[node], (len(points), 1, 1))
            if skin := model.skins.get(node):
                joints = np.array([worlds[joint] for joint in skin.joints]) @ skin.inverse_bind
                matrices = (joints[mesh.joints] * mesh.weights[..., None, None]).sum(axis=1)
            points = np.array([moved(each, point) for each, point in zip(matrices, points, strict=True)])
            yield part, points, (np.linalg.inv(matrices[:, :3, :3]).mT @ normals[..., None])[..., 0]


def arm(material=None):
    """A skinned sausage from y = 0 to 4 that bends at y = 2 ("swing") or fattens ("swell"), with a rigid hand."""
    ball = fr.Mesh.sphere(1.0, 12)
    positions = ball.positions * (0.4, 2, 0.4) + (0, 2, 0)
    normals = ball.normals / (0.4, 2, 0.4)
    upper = np.clip(positions[:, 1] - 1.5, 0, 1)
    weights = np.stack([1 - upper, upper, 0 * upper, 0 * upper], axis=1)
    fatter = fr.MorphTarget(positions * (1, 0, 1), ball.normals * (0, 1, 0))
    joints = np.tile((0, 1, 0, 0), (len(positions), 1))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    mesh = fr.Mesh(positions, ball.indices, normals, joints=joints, weights=weights, morphs=[fatter])
    material = material or fr.Material((0.8, 0.4, 0.2))
    swing = [
        fr.Channel(1, "rotation", [0, 1, 2], [turn((0, 0, 1), angle) for angle in (0, -90, 0)]),
        fr.Channel(0, "position", [0, 2], [(0, 0, 0), (0, 0, 1)]),
    ]
    swell = [fr.Channel(2, "weights", [0, 1], [[0], [1.5]]), fr.Channel(3, "scale", [0, 1], [[1, 1, 1], [2, 2, 2]])]
    return fr.Model(
        ["shoulder", "elbow", "skin", "hand"],
        [-1, 0, -1, 1],
        positions=[(0, 0, 0), (0, 2, 0), (7, 7, 7), (0, 2, 0)],  # a skinned node's own transform must not count
        parts=[(), (), (fr.Part(mesh, material),), (fr.Part(fr.Mesh.box(0.5), material),)],
        skins={2: fr.Skin([0, 1], [np.eye(4), matrix((0, -2, 0))])},
        morph_weights={2: [0.25]},
        clips=[fr.Clip("swing", swing), fr.Clip("swell", swell)],
        name="arm",
    )


def cart():
    """A rigid model whose body has two parts, one of them with variants, and whose wheel is turned and mirrored."""
    box, red, blue = fr.Mesh.box(), fr.Material("red"), fr.Material("blue")
    body = (fr.Part(box, red, {"night": blue}), fr.Part(fr.Mesh.sphere(0.6, 6), fr.Material("white")))
    return fr.Model(
        ["wheel", "body"],
        [1, -1],
        positions=[(1, 0, 0), (0, 0.5, 0)],
        rotations=[turn((0, 1, 0), 30), (0, 0, 0, 1)],
        scales=[(-0.3, 0.3, 0.3), (1, 0.5, 2)],
        parts=[(fr.Part(box, red),), body],
        variants=["night"],
        name="cart",
    )
