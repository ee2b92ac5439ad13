"""Commands that are recorded now and run later in short turns, between which a window can take input."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.device import device_faults
from frusta.gpu.internals import poll, submit

# Work that is quicker than this is not worth a submission and a wait of its own.
_BRIEF_SECONDS = 0.002
# A guess at what a software driver takes to shade a pixel, until that has been measured.
_SOFTWARE_SECONDS_PER_PIXEL = 2e-7
_LEAST_ROWS = 8


class Call(NamedTuple):
    """A call of an encoder's method. If that began a pass, `inner` has the calls on the pass."""

    name: str
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    inner: list["Call"]

    def __call__(self, encoder: Any) -> None:
        begun = getattr(encoder, self.name)(*self.arguments, **self.keywords)
        for call in self.inner:
            call(begun)


class Recorder:
    """Stands in for a command encoder or for one of its passes, and lists what is called on it."""

    def __init__(self) -> None:
        self.calls: list[Call] = []

    def __getattr__(self, name: str) -> Callable[..., "Recorder"]:
        def record(*arguments: Any, **keywords: Any) -> Recorder:
            begun = Recorder()
            self.calls.append(Call(name, arguments, keywords, begun.calls))
            return begun

        return record


@dataclass
class DrawCost:
    """What a draw took when it was last run.

    Attributes
    ----------
    seconds
        For all its rows, had they all been like the slowest strip's.
    vertex_seconds
        The part of that which every strip pays again.
    trials
        How often that part has been measured. The first time may include compiling.
    """

    seconds: float
    vertex_seconds: float = 0.0
    trials: int = 0

    def strips(self, target_seconds: float) -> int:
        """Return how many strips bring it down to the target, without spending most of their time on vertices."""
        each = max(target_seconds - self.vertex_seconds, self.vertex_seconds, 1e-9)
        return max(math.ceil((self.seconds - self.vertex_seconds) / each), 1)

    def strip_seconds(self, strips: int) -> float:
        """Return what one of so many strips should take."""
        return self.vertex_seconds + (self.seconds - self.vertex_seconds) / strips


DrawCosts = dict[Hashable, DrawCost]


class DeferredCommands:
    """Runs recorded commands in pieces, with the same result as at once.

    Each compute pass is a piece, and so is each draw or bundle of a render pass. A slow draw is cut into strips of
    rows. `costs` is kept up to date, to be given to the next commands that are much the same.

    Attributes
    ----------
    done, abandoned
        Whether all have run, and whether the rest never will.
    """

    def __init__(self, gpu: Gpu, calls: list[Call], costs: DrawCosts, budget_seconds: float) -> None:
        self._gpu = gpu
        self._calls = deque(calls)
        self._costs = costs
        self._budget_seconds = budget_seconds
        self._waiting: list[Call] = []
        self._unmeasured: list[DrawCost] = []
        self._spent_seconds = 0.0
        self._turns = self._run()
        self.done = self.abandoned = False

    def advance(self) -> None:
        """Run as many pieces as should fit in the budget, and at least one. It returns with the GPU idle."""
        self._spent_seconds = 0.0
        with device_faults():
            next(self._turns, None)

    def abandon(self) -> None:
        """Drop what has not run."""
        self._turns.close()
        self._calls.clear()
        self.abandoned = True

    def _run(self) -> Generator[None, None, None]:
        seen: Counter[Hashable] = Counter()
        while self._calls:
            call = self._calls.popleft()
            if call.name == "resolve_query_set":  # It would wait for timestamps that are not written.
                continue
            if not call.inner:
                self._waiting.append(call)
                continue
            # A pass is known by its name, its size and how many like it came before.
            label = call.keywords["label"], _scissor(call)
            call = call._replace(keywords=call.keywords | {"timestamp_writes": None})
            seen[label] += 1
            for index, piece in enumerate(_draws(call) if call.name == "begin_render_pass" else [call]):
                yield from self._run_in_strips(piece, (label, seen[label], index))
        self._flush_brief()
        self.done = True

    def _run_in_strips(self, piece: Call, key: Hashable) -> Iterator[None]:
        x, top, width, rows = _scissor(piece)
        shaded_pixels = width * rows if self._gpu.software and piece.keywords.get("color_attachments") else 0
        target_seconds = self._budget_seconds / 2  # which leaves room for it to take longer than the last time
        cost = self._costs.setdefault(key, DrawCost(max(shaded_pixels * _SOFTWARE_SECONDS_PER_PIXEL, target_seconds)))

        def strips() -> int:
            return max(min(cost.strips(target_seconds), rows // _LEAST_ROWS), 1)

        def strip(start: int, end: int) -> Call:
            return _strip(piece, (x, top + start, width, end - start), clears=start == 0) if rows else piece

        first = 0
        bundled = rows > 1 and piece.inner[-2].name == "execute_bundles"
        if bundled and cost.seconds > target_seconds and cost.trials < 2:
            # One row takes as long as the vertices do.
            cost.vertex_seconds = yield from self._run_piece(strip(0, 1), cost, strips())
            cost.trials, first = cost.trials + 1, 1
        count, longest = strips(), 0.0
        for index in range(count):
            part = strip(max(rows * index // count, first), rows * (index + 1) // count)
            longest = max(longest, (yield from self._run_piece(part, cost, count)))
        cost.vertex_seconds = min(cost.vertex_seconds, longest)
        cost.seconds = cost.vertex_seconds + count * (longest - cost.vertex_seconds)

    def _run_piece(self, piece: Call, cost: DrawCost, strips: int) -> Generator[None, None, float]:
        """Pause first if it does not fit in this turn, and return what it took."""
        seconds = cost.strip_seconds(strips)
        if self._spent_seconds and self._spent_seconds + seconds > self._budget_seconds:
            self._flush_brief()
            yield
        if seconds < _BRIEF_SECONDS:
            self._waiting.append(piece)
            self._unmeasured.append(cost)
        else:
            self._flush_brief()
            self._waiting.append(piece)
            seconds = self._flush()
        self._spent_seconds += max(seconds, 1e-9)
        return seconds

    def _flush_brief(self) -> None:
        """Run the pieces that were thought brief. If they were not, each is measured by itself the next time."""
        costs, self._unmeasured = self._unmeasured, []
        if self._flush() > _BRIEF_SECONDS * (len(costs) + 1):
            for cost in costs:
                cost.seconds = max(cost.seconds, 2 * _BRIEF_SECONDS)

    def _flush(self) -> float:
        """Run the calls that are waiting, and return how long they took."""
        began, device = time.perf_counter(), self._gpu.device
        if self._waiting:
            encoder = device.create_command_encoder()
            for call in self._waiting:
                call(encoder)
            self._waiting = []
            poll(device, wait=True, submission=submit(device, encoder.finish()))
        return time.perf_counter() - began


def _draws(render: Call) -> Iterator[Call]:
    """Yield a render pass for each of a render pass's draws and bundles, with the state that was set before it."""
    *calls, end = render.inner
    state: list[Call] = []
    drawn = False
    for call in calls:
        if call.name.startswith("set_"):
            state.append(call)
            continue
        bundled = call.name == "execute_bundles"
        for draw in [call._replace(arguments=([each],)) for each in call.arguments[0]] if bundled else [call]:
            yield (_loading(render) if drawn else render)._replace(inner=[*state, draw, end])
            drawn = True
    if not drawn:
        yield render._replace(inner=[end])


def _scissor(piece: Call) -> tuple[int, int, int, int]:
    """Return the pixels that a pass with one draw can touch, or none if it cannot be cut into strips."""
    if piece.name != "begin_render_pass" or len(piece.inner) < 2:
        return 0, 0, 0, 0
    colors, depth = piece.keywords["color_attachments"], piece.keywords["depth_stencil_attachment"]
    view: wgpu.GPUTextureView = (colors[0] if colors else depth)["view"]
    # A view does not tell which mip level it is of.
    whole = (0, 0, *view.size[:2]) if view.texture.mip_level_count == 1 else (0, 0, 0, 0)
    x, y, width, height = [whole, *(call.arguments for call in piece.inner if call.name == "set_scissor_rect")][-1]
    return x, y, width, height


def _strip(piece: Call, rectangle: tuple[int, int, int, int], clears: bool) -> Call:
    *state, draw, end = piece.inner
    scissor = Call("set_scissor_rect", rectangle, {}, [])
    return (piece if clears else _loading(piece))._replace(inner=[*state, scissor, draw, end])


def _loading(render: Call) -> Call:
    """Return the pass, going on from what its attachments hold."""
    colors, depth = render.keywords["color_attachments"], render.keywords["depth_stencil_attachment"]
    loaded = {
        "color_attachments": [color | {"load_op": "load"} for color in colors],
        "depth_stencil_attachment": depth and depth | {"depth_load_op": "load"},
    }
    return render._replace(keywords=render.keywords | loaded)
