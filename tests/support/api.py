"""Describes what callers can rely on in the package, and finds where it has stopped being compatible with a release.

`tests/released_api.json` is `describe_api()` of commit 26985d7.
"""

import ast
import inspect
import runpy
from pathlib import Path

import frusta as fr
from frusta.cli.main import build_parser

GENERATOR = runpy.run_path(str(Path(__file__).resolve().parents[2] / "tools" / "make-api"))
_PROTOCOLS = ("__len__", "__iter__", "__getitem__", "__setitem__", "__contains__", "__enter__", "__exit__")


def describe_api(parser=None):
    """Return the facts about each name, member and flag."""
    scene, parser = fr.Scene(), parser or build_parser()
    # Classes that are not exported, but whose objects the manual hands to the user.
    reached = {
        "Scene.debug": scene.debug,
        "Scene.search()": scene.search(),
        "Mesh.vertices()": fr.Mesh.box().vertices(),
    }
    api = {"__version__": {}} if isinstance(fr.__version__, str) else {}
    for name in fr.__all__:
        thing = getattr(fr, name)
        api[name] = {}
        if not inspect.isclass(thing) or "__init__" in _own_attributes(thing):
            api[name]["signature"] = GENERATOR["signature"](thing)
        if inspect.isclass(thing):
            bases = (
                base for base in thing.__mro__[1:-1] if base.__name__ in fr.__all__ or base.__module__ == "builtins"
            )
            api[name]["bases"] = [base.__name__ for base in bases]
            api |= _members(name, thing)
    for name, value in reached.items():
        api |= _members(name, type(value))
    # A material's further keywords have their defaults on the object, not in the signature.
    for name in GENERATOR["member_names"](fr.Material):
        if isinstance(value := getattr(fr.Material(), name), float | str | tuple | bool | None):
            api[f"Material.{name}"]["default"] = repr(value)

    for command, actions in {"": parser._actions, **GENERATOR["commands"](parser)}.items():
        positional = [action for action in actions if not action.option_strings]
        for action in actions:
            facts = {"nargs": action.nargs, "default": repr(action.default), "required": action.required}
            for flag in action.option_strings or [f"argument {positional.index(action) + 1}"]:
                api[" ".join(f"frusta {command} {flag}".split())] = facts | {
                    "choices": action.choices and [*action.choices]
                }
    return api


def breaks(released, today):
    """Return a line for each way in which code written against `released` could fail with `today`."""
    found = [
        f"{name}: is new and required"
        for name in today.keys() - released.keys()
        if _newly_required(name, released, today)
    ]
    for name, facts in released.items():
        if name not in today:
            found.append(f"{name}: is gone")
            continue
        for fact, was in facts.items():
            now = today[name].get(fact)
            if fact == "signature" and now is not None:
                found += (f"{name}: {line}" for line in signature_breaks(was, now))
            elif not _still_holds(fact, was, now):
                found.append(f"{name}: {fact} was {was}, and is {now}")
    return found


def signature_breaks(released, today):
    """Yield the reasons why a call that suited one signature, given as text, may not suit another."""
    old, new = _parameters(released), _parameters(today)
    for name, (place, by_name, default) in old.items():
        if name not in new:
            yield f"the parameter {name} is gone"
        elif place not in (None, new[name][0]) or (by_name and not new[name][1]):
            yield f"the parameter {name} has moved"
        elif default is not inspect.Parameter.empty and default != new[name][2]:
            yield f"the default of {name} is no longer {default!r}"
    for name in new.keys() - old.keys():
        if new[name][2] is inspect.Parameter.empty:
            yield f"the new parameter {name} is required"


def _parameters(signature):
    """By name: the place among positional parameters or None, whether it can be named, and the default."""
    arguments = ast.parse(f"def f{signature}: pass").body[0].args
    positional = arguments.posonlyargs + arguments.args
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults + arguments.kw_defaults
    found = {}
    for place, (item, default) in enumerate(zip(positional + arguments.kwonlyargs, defaults, strict=True)):
        value = inspect.Parameter.empty if default is None else _value(default)
        found[item.arg] = place if item in positional else None, item not in arguments.posonlyargs, value
    if arguments.vararg:
        found["*"] = len(positional), False, None
    if arguments.kwarg:
        found["**"] = None, False, None
    return found


def _value(expression):
    try:
        return ast.literal_eval(expression)
    except ValueError:
        return ast.unparse(expression)


def _still_holds(fact, was, now):
    if fact in ("required", "read_only"):
        return was or not now
    if fact == "choices" and now is None:
        return True
    return set(was) <= set(now) if isinstance(was, list) and isinstance(now, list) else was == now


def _newly_required(name, released, today):
    command = " ".join(name.split()[:2]) + " "
    return today[name].get("required") and any(old.startswith(command) for old in released)


def _own_attributes(kind):
    return {name for base in GENERATOR["own_bases"](kind) for name in vars(base)}


def _members(prefix, kind):
    found = {f"{prefix}.{name}": {} for name in _PROTOCOLS if hasattr(kind, name)}
    for name in GENERATOR["member_names"](kind):
        member = inspect.getattr_static(kind, name, None)
        if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            facts = {"signature": GENERATOR["signature"](getattr(kind, name))}
            facts |= {} if inspect.isfunction(member) else {"on_class": True}
        else:
            frozen = hasattr(kind, "__dataclass_params__") and kind.__dataclass_params__.frozen
            fixed = kind in (fr.Mesh, fr.Texture) and name != "name"
            facts = {
                "attribute": True,
                "read_only": frozen or fixed or (isinstance(member, property) and not member.fset),
            }
        found[f"{prefix}.{name}"] = facts
    return found
