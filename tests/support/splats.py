"""Random splats, and a rendering of them in NumPy from the published equations."""

import math

import numpy as np

import frusta as fr


def random_splats(count=300, degree=3, seed=0, **options):
    rng = np.random.default_rng(seed)
    harmonics = rng.normal(0, 0.25, (count, (degree + 1) ** 2, 3))
    harmonics[:, 0] = rng.uniform(-1.7, 1.7, (count, 3))
    positions, scales = rng.uniform(-1, 1, (count, 3)), np.exp(rng.uniform(-5, -1.3, (count, 3)))
    rotations, opacities = rng.normal(size=(count, 4)), rng.uniform(0, 1, count)
    return fr.Splats(positions, scales, rotations, opacities=opacities, harmonics=harmonics, **options)


def basis(direction, terms):
    """The real spherical harmonics with the Condon-Shortley phase, from the Legendre polynomials."""
    x, y, z = direction / np.linalg.norm(direction)
    values = []
    for n in range(math.isqrt(terms)):
        for m in range(-n, n + 1):
            k = abs(m)
            norm = math.sqrt(
                (2 * n + 1) / (4 * math.pi) * math.factorial(n - k) / math.factorial(n + k) * (1 + (k > 0))
            )
            turn = complex(x, y) ** k
            slope = np.polynomial.legendre.legval(z, np.polynomial.legendre.legder(np.eye(n + 1)[n], k))
            values.append((-1) ** k * norm * slope * (turn.imag if m < 0 else turn.real))
    return np.array(values)


def rotation_matrix(quaternion):
    x, y, z, w = quaternion.astype(float)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + 2 * w * cross + 2 * cross @ cross


def reference(placed, camera, size, behind=0.0, wall=np.inf):
    """Draw (splats, matrix) pairs over `behind`, which is at the depth `wall`.

    Return the picture, and the depth, copy and index of the splat at which each pixel's opacity passes a half.
    """
    view, (width, height) = camera.view_from_world, size
    focal = height / camera.ortho_height if camera.orthographic else height / 2 / np.tan(np.radians(camera.fov_y) / 2)
    middle, drawn = np.array([width, height]) / 2, []
    for copy, (splats, matrix) in enumerate(placed):
        linear = (view @ matrix)[:3, :3]
        for index, position in enumerate(splats.positions):
            center = (view @ matrix @ [*position, 1])[:3]
            if (depth := -center[2]) <= camera.near:
                continue
            scale = focal if camera.orthographic else focal / depth
            lean = (
                (0, 0) if camera.orthographic else np.clip(center[:2] / depth, *np.outer((-1.3, 1.3), middle / focal))
            )
            jacobian = scale * np.array([[1, 0, lean[0]], [0, -1, -lean[1]]])
            axes = jacobian @ linear @ rotation_matrix(splats.rotations[index]) * splats.scales[index]
            covariance = axes @ axes.T + 0.3 * np.eye(2)
            dimmed = np.sqrt(np.linalg.det(axes @ axes.T) / np.linalg.det(covariance)) if splats.antialiased else 1
            direction = np.linalg.solve(linear, (0, 0, -1) if camera.orthographic else center)
            color = np.maximum(0.5 + basis(direction, splats.harmonics.shape[1]) @ splats.harmonics[index], 0)
            pixel = middle + scale * center[:2] * (1, -1)
            drawn.append((depth, copy, index, pixel, covariance, color, splats.opacities[index] * dimmed))
    pixels = np.stack(np.meshgrid(np.arange(width), np.arange(height)), axis=-1) + 0.5
    picture, through = np.zeros((height, width, 3)), np.ones((height, width))
    surface = np.tile([0.0, -1, -1], (height, width, 1))
    for depth, copy, index, pixel, covariance, color, opacity in sorted(drawn, key=lambda each: each[:3]):
        offsets = pixels - pixel
        alpha = np.minimum(opacity * np.exp(-0.5 * (offsets @ np.linalg.inv(covariance) * offsets).sum(axis=-1)), 0.99)
        alpha *= (alpha >= 1 / 255) & (depth < wall)
        picture += (through * alpha)[..., None] * color
        surface[(through > 0.5) & (through * (1 - alpha) <= 0.5)] = depth, copy, index
        through *= 1 - alpha
    return picture + through[..., None] * behind, *np.moveaxis(surface, -1, 0)


def psnr(color, expected):
    return -10 * np.log10(np.mean((color[..., :3] / 255 - np.clip(expected, 0, 1)) ** 2) + 1e-12)
