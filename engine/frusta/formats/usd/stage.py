"""Composing a stage from its layers, with the variants that the caller chose."""

from typing import Any

from pxr import Sdf, Usd, UsdSkel

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.usd.layers import Layers

_MOST_LISTED = 20
# Not only defined prims: an instancer's prototypes may be below others.
_ACTIVE = Usd.PrimIsActive & Usd.PrimIsLoaded
_SKEL_BINDINGS = ("skel:skeleton", "skel:animationSource", "skel:blendShapes", "primvars:skel:jointIndices")


def open_stage(data: bytes, layers: Layers, context: LoadContext) -> Any:
    """Compose the stage until it misses no layer. `context.variant_sets` gets what can be chosen."""
    root, session = layers.open_root(data), Sdf.Layer.CreateAnonymous()
    used: set[str] = set()
    while True:
        stage = None  # or the next would share its cache
        stage = Usd.Stage.Open(root, session)
        complaints = list(dict.fromkeys(map(str, stage.GetCompositionErrors())))
        if layers.fetch(" ".join(complaints)):
            continue
        prims = _distinct_prims(stage, context)
        clips = [prim for prim in prims if prim.HasAuthoredMetadata("clips")]
        if layers.fetch(" ".join(clip_paths := _clip_paths(clips, context))):
            continue
        context.variant_sets = _variant_sets(prims)
        if not (context.variants and _select(stage, session, context, used)):
            break
    if unused := [key for key in context.variants if key not in used]:
        sets = list(context.variant_sets.items())[:_MOST_LISTED]
        offered = "; ".join(f"{name}: {', '.join(names)}" for name, names in sets) or "none"
        choice = f"{unused[0]}={context.variants[unused[0]]}"
        raise LoadError(f"it has no variant {choice!r}; its variant sets are: {offered}")
    for complaint in complaints + [path for path in clip_paths if layers.failed(path)]:
        layers.report(complaint)
    if any(prim.GetTypeName() == "SkelRoot" for prim in prims):
        _declare_skel_bindings(prims)
    return stage


def _distinct_prims(stage: Any, context: LoadContext) -> list[Any]:
    """Every prim, with those of instances once for each prototype."""
    prims = [prim for top in (stage.GetPseudoRoot(), *stage.GetPrototypes()) for prim in Usd.PrimRange(top, _ACTIVE)]
    context.check("nodes", len(prims) - 1, "its count of prims")
    return prims


def _clip_paths(prims: list[Any], context: LoadContext) -> list[str]:
    """The layers of value clips, which OpenUSD opens only when it needs a value."""
    paths = []
    for prim in prims:
        for clip in prim.GetMetadata("clips").values():
            if "assetPaths" not in clip and "templateAssetPath" in clip:
                context.skip(f"the value clips of {prim.GetName()!r} were left out: a template names them")
            paths += [item.path for item in (*clip.get("assetPaths", ()), clip.get("manifestAssetPath")) if item]
    return paths


def _declare_skel_bindings(prims: list[Any]) -> None:
    """Older files bind skeletons without naming the schema, and today's OpenUSD would ignore that."""
    unnamed = [p for p in prims if not p.HasAPI(UsdSkel.BindingAPI) and any(map(p.HasProperty, _SKEL_BINDINGS))]
    specs = [stack[0] for prim in unnamed if (stack := prim.GetPrimStack())]
    with Sdf.ChangeBlock():
        for spec in specs:
            schemas = [*spec.GetInfo("apiSchemas").GetAppliedItems(), "SkelBindingAPI"]
            spec.SetInfo("apiSchemas", Sdf.TokenListOp.Create(prependedItems=list(dict.fromkeys(schemas))))


def _variant_sets(prims: list[Any]) -> dict[str, list[str]]:
    found: dict[str, set[str]] = {}
    for prim in prims:
        if prim.HasVariantSets():
            for name in prim.GetVariantSets().GetNames():
                found.setdefault(name, set()).update(prim.GetVariantSet(name).GetVariantNames())
    return {name: sorted(names) for name, names in found.items()}


def _select(stage: Any, session: Any, context: LoadContext, used: set[str]) -> bool:
    """Write the caller's choices into the session layer, and return whether that changed it."""
    edits = []
    for count, prim in enumerate(stage.Traverse(Usd.TraverseInstanceProxies(_ACTIVE))):
        context.check("nodes", count, "its count of prims")
        for name in prim.GetVariantSets().GetNames() if prim.HasVariantSets() else ():
            variant_set = prim.GetVariantSet(name)
            keys = [key for key in (f"{prim.GetPath()}:{name}", name) if key in context.variants]
            if keys := [key for key in keys if context.variants[key] in variant_set.GetVariantNames()]:
                used.update(keys)
                if variant_set.GetVariantSelection() != context.variants[keys[0]]:
                    inside = [
                        path for path in prim.GetPath().GetPrefixes()[:-1] if stage.GetPrimAtPath(path).IsInstance()
                    ]
                    edits.append((prim.GetPath(), name, context.variants[keys[0]], inside))
    before = session.ExportToString()
    with Sdf.ChangeBlock():
        for path, name, choice, instances in edits:
            Sdf.CreatePrimInLayer(session, path).variantSelections[name] = choice
            for instance in instances:  # What is inside an instance cannot be overridden.
                Sdf.CreatePrimInLayer(session, instance).instanceable = False
    return bool(session.ExportToString() != before)
