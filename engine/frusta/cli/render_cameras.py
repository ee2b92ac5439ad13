"""Turns the camera and sequence flags of `frusta render` into a camera and a time for each frame."""

import argparse
import dataclasses
from collections.abc import Callable
from typing import Any

from frusta.formats.cameras import load_cameras
from frusta.offline.animation import Timeline, roots_with_clip
from frusta.offline.job_spec import DEFAULT_SIZE, Shots
from frusta.scene.camera import Array, Camera
from frusta.scene.camera_paths import camera_path, sphere_views, turntable
from frusta.scene.scene import Scene


def choose_cameras(scene: Scene, args: argparse.Namespace, *, sequence: bool, video: bool = False) -> tuple[Shots, int]:
    """Return the cameras and the number of frames.

    If the animation runs, the cameras come as a `Timeline`, which poses the scene for each frame. Otherwise the scene
    is posed here, once, and they come as a list.
    """
    given = None
    if args.cameras is not None:
        given = load_cameras(args.cameras, size=args.size, ignore_distortion=args.ignore_distortion)
    count = args.turntable or args.views or args.path or (len(given) if given and args.camera is None else None)
    whole_clip = (args.clip is not None and args.time is None) or (video and count is None)
    running = sequence and (args.animate or args.frames is not None or whole_clip)

    clip = args.clip
    if clip is None and (running or args.time is not None) and not scene.animated:
        clip = 0 if any(root.clips for root in scene.roots) else None
    if running and count is None:
        count = args.frames
        if count is None and clip is None:
            args.usage_error("say how long it is, with --turntable N, --frames N, --views N, --cameras or --clip")
        elif count is None:
            duration = max(root.durations[index] for root, index in roots_with_clip(scene, clip))
            count = max(round((duration - (args.time or 0)) * args.fps), 1)
    timeline = Timeline((), args.time or 0.0, args.fps, clip, loop=running)
    if not running:
        timeline.move(scene, 0)
    count = count or 1
    cameras = _cameras(scene, args, given, lambda: timeline.bounds(scene, count) if running else scene.bounds(cut=True))
    clipping = {name: value for name in ("near", "far", "layers") if (value := getattr(args, name)) is not None}
    cameras = [camera.replace(**clipping) for camera in cameras] if clipping else cameras
    return (dataclasses.replace(timeline, cameras=tuple(cameras)) if running else cameras), count


def _cameras(
    scene: Scene, args: argparse.Namespace, given: list[Camera] | None, bounds: Callable[[], Array]
) -> list[Camera]:
    up = args.camera_up or (0, 1, 0)
    zoom: dict[str, Any] = {"fov_y": args.fov, "ortho_height": None} if args.fov else {}
    zoom = {"ortho_height": args.ortho_height, "fit": False} if args.ortho_height else zoom
    fitting: dict[str, Any] = {"up": up, "size": args.size or DEFAULT_SIZE, "orthographic": bool(args.ortho_height)}
    fitting["fov_y"] = args.fov or (180.0 if args.lens else 45.0)
    if args.lens:
        fitting["lens"] = args.lens
        zoom = {"lens": args.lens, "fov_y": fitting["fov_y"], "ortho_height": None}
    if args.distortion:
        zoom["distortion"] = args.distortion

    chosen = None
    if args.camera is not None:
        chosen = _camera_named(given or scene.cameras, args.camera)
    elif args.eye is not None or args.target is not None:
        chosen = _look_at_camera(args, bounds, fitting)
    elif given is None and not (args.views or args.turntable):
        chosen = scene.camera

    if args.path:
        cameras = camera_path(given or scene.cameras, args.path, up=up)
    elif args.views:
        cameras = sphere_views(bounds(), args.views, **fitting)
    elif args.turntable:
        cameras = turntable(chosen, args.turntable, up=up) if chosen else turntable(bounds(), args.turntable, **fitting)
    else:
        cameras = [chosen] if chosen else given or [Camera.framing(bounds(), **fitting)]
    return [camera.replace(**zoom) for camera in cameras] if zoom else cameras


def _look_at_camera(args: argparse.Namespace, bounds: Callable[[], Array], fitting: dict[str, Any]) -> Camera:
    """Return the camera for --eye and --target. If one is missing, it is chosen from the scene's bounds."""
    eye, target = args.eye, args.target
    if eye is None:
        framed = Camera.framing(bounds(), **fitting)
        eye = framed.eye - framed.target + target
    elif target is None:
        target = bounds().mean(axis=0)
    return Camera.look_at(eye, target, fitting["up"])


def _camera_named(cameras: list[Camera], name: str) -> Camera:
    for camera in cameras:
        if camera.name == name:
            return camera
    if name.isdecimal() and int(name) < len(cameras):
        return cameras[int(name)]
    names = ", ".join(f"{index} {camera.name!r}" for index, camera in enumerate(cameras[:10]))
    raise ValueError(f"there is no camera {name!r}; there are {names or 'none'}{', ...' if len(cameras) > 10 else ''}")
