"""The situations that a core is put through."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle, islice

import numpy as np

from dprime.golden.decode.config import MAX_ITERATIONS
from dprime.hw.cores.interface import Packing, interface
from dprime.hw.export.headers import HEADER, header_field, header_of
from dprime.hw.export.stimuli import Values, stimulus
from dprime.hw.export.vectors import expected, limits_port
from dprime.hw.plan import Plan
from dprime.hw.timing import core_timing, patience
from dprime.sim.cosim.judging import Scenario
from dprime.sim.cosim.traffic import Feed, Traffic

BACK_TO_BACK = "back to back"
_DIRECTED_FRAMES, THOROUGH_FRAMES = 24, 48  # the shortest runs that get each further set of scenarios
_MIXTURE = ("clean", "trapped", "extreme", "bruised", "uniform", "undecodable", *["noisy"] * 10)
_SHORT_LIMITS = (3, 2, 1, 2)
_QUICK_ITERATIONS = 8
_DRAWS_PER_CHOSEN_FRAME = 8
_RESETS = 12
_MISFRAMED_ROUNDS = 5  # of 7 frames, so that the queue of their flags goes all the way round

Frames = tuple[Values, list[str]]  # a core's inputs, and a label for each frame


@dataclass(frozen=True)
class Pace:
    """The share of clocks that the sources and the sink let pass.

    A `passive` sink raises tready only after it has seen tvalid, as AXI4-Stream allows.
    """

    idle: float = 0
    backpressure: float = 0
    passive: bool = False


_FULL_RATE, _HALTING = Pace(), Pace(0.3, 0.3)


@dataclass
class Script:
    """Makes scenarios for one core, numbering their frames in one sequence."""

    plan: Plan
    core: str
    seed: int
    vnr_db: float
    frames: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self.ports, self.timing = interface(self.plan, self.core), core_timing(self.plan, self.core)
        self._patience = patience(self.plan, self.core)
        self._short = _SHORT_LIMITS[: self.ports.limits]
        self._rng = np.random.default_rng(self.seed)  # for pauses and junk; each frame has its own

    def suite(self, frames: int) -> list[Scenario]:
        """Of the `frames` that the directed scenarios leave, half go back to back and half meet stalls."""
        directed = list(self._directed()) if frames >= _DIRECTED_FRAMES else []
        left = frames - sum(len(scenario.labels) for scenario in directed)
        scenarios = [self.generated(BACK_TO_BACK, ["noisy"] * (left - left // 2))]
        if left > 1:
            # A short run would spend nearly all its time on the frames that use every iteration.
            limits = () if directed else self._short
            scenarios.append(self.generated("with stalls", _mixture(left // 2), limits, _HALTING))
        return [*scenarios, *directed, *(self._thorough() if frames >= THOROUGH_FRAMES else ())]

    def _directed(self) -> Iterator[Scenario]:
        beats = self.ports.streams["s_axis"].beats
        yield self.misframed(max(beats // 3, 1), Pace(idle=0.1))
        yield self.after_reset("after a reset in mid-frame", beats + beats // 2 + 1)
        yield self.after_reset("after a reset while at work", self.timing["latency"])
        yield self.after_stalled_reset(2)
        yield self.generated(
            "with a lowered limit", ["undecodable", "noisy"], self._short, Pace(passive=True)
        )
        yield from self._with_raised_limits([0b11100001])

    def _thorough(self) -> Iterator[Scenario]:
        beats, latency = self.ports.streams["s_axis"].beats, self.timing["latency"]
        yield self.misframed(1, _HALTING, _MISFRAMED_ROUNDS)
        yield self.misframed(max(beats - 1, 1), Pace(backpressure=0.7))
        yield self.generated("with a slow source", _mixture(4), self._short, Pace(idle=0.8))
        yield self.generated("with a slow sink", _mixture(8), self._short, Pace(backpressure=0.8))

        # Quick frames overtake a slow one inside the core, and nothing leaves until all room is taken.
        count = 8 + 2 * sum(level["contexts"] for level in self.timing.get("levels", ()))
        full = self.generated("with every queue full", ["trapped", *["clean"] * count])
        yield _with(full, stalls=[count * latency // 2, *[0] * full.traffic.beats])
        yield self.after_stalled_reset(count)

        for turn in range(_RESETS):
            clocks = 1 + int((turn + self._rng.random()) * 3 * latency / _RESETS)
            yield self.after_reset(f"after a reset at clock {clocks}", clocks, frames=3, apart=bool(turn % 2))
        if self.ports.limits:
            yield from self._with_raised_limits([1, *(1 << bit | 1 for bit in range(1, 8))])
            yield self._with_highest_limit()
        for slow in range(self.ports.limits):
            limits = [12 if level == slow else 1 for level in range(self.ports.limits)]
            yield self.generated(
                f"with level {slow} the slowest", ["trapped", "uniform"] * (count // 2), limits
            )
        yield self.in_bursts(2 * count)

    def in_bursts(self, frames: int) -> Scenario:
        """Each side runs at full rate and stops for long, about once a frame, so queues fill and drain anywhere."""
        scenario = self.generated("in bursts", _mixture(frames), self._short)

        def stops(beats: int, longest: int) -> list[int]:
            return (
                self._rng.integers(longest, size=beats) * (self._rng.random(beats) < frames / beats)
            ).tolist()

        traffic, latency = scenario.traffic, self.timing["latency"]
        feeds = {
            port: replace(feed, gaps=stops(feed.count, latency // 2)) for port, feed in traffic.feeds.items()
        }
        return _with(scenario, feeds=feeds, stalls=stops(traffic.beats, latency))

    def _with_raised_limits(self, limits: Sequence[int]) -> Iterator[Scenario]:
        """Frames that soon converge, but not at once: a lost bit of the limit cuts them short. No reset between."""
        levels = self.ports.limits
        if not levels:
            return
        frames = self.draw(["bruised"] * 4 * _DRAWS_PER_CHOSEN_FRAME * levels)
        used = self._iterations(frames, [_QUICK_ITERATIONS + 1] * levels)
        quick = (used <= _QUICK_ITERATIONS).all(axis=1)
        best = {int((2 * quick + (used[:, level] > 1)).argmax()) for level in range(levels)}
        for limit in limits:
            scenario = self.given(
                f"with a limit of {limit}", *_chosen(frames, sorted(best)), [limit] * levels
            )
            yield _with(scenario, reset=False)

    def _with_highest_limit(self) -> Scenario:
        """For each level, the frame that keeps it busy longest, once for each context, since each has a counter."""
        most = [MAX_ITERATIONS] * self.ports.limits
        draws = 2 * _DRAWS_PER_CHOSEN_FRAME * len(most)
        frames = self.draw(
            ["uniform"] * draws + ["trapped"] * draws
        )  # the later wins a tie, and saturates more
        used = self._iterations(frames, most)
        copies: Counter[int] = Counter()
        for column, level in zip(used.T, self.timing["levels"], strict=True):
            copies |= Counter({int(np.lexsort((used.sum(axis=1), column))[-1]): level["contexts"]})
        return self.given("with the highest limit", *_chosen(frames, list(copies.elements())), most)

    def after_reset(self, name: str, clocks: int, frames: int = 2, apart: bool = False) -> Scenario:
        """Other frames are cut off after `clocks`, so that nothing left of them can pass for right."""
        before = self.generated(name, _mixture(6), self._short, Pace(backpressure=0.3)).traffic
        return self._after(name, replace(before, cut_after=clocks), frames, apart)

    def after_stalled_reset(self, frames: int) -> Scenario:
        """The core is full of finished frames when the reset comes."""
        name, clocks = "after a reset while stalled", (frames + 4) * self.timing["latency"] // 2
        before = self.generated(name, ["clean"] * (frames + 4), self._short).traffic
        return self._after(name, replace(before, cut_after=clocks, stalls=[clocks]), frames, apart=True)

    def _after(self, name: str, prelude: Traffic, frames: int, apart: bool) -> Scenario:
        """Frames that come `apart` leave time for a stale flag to act before the true one is set."""
        scenario = self.generated(name, list(islice(cycle(["noisy", "bruised"]), frames)), self._short)
        pause = self.timing["latency"] * apart
        feeds = {
            port: replace(feed, gaps=[pause, *[0] * (self.ports.streams[port].beats - 1)])
            for port, feed in scenario.traffic.feeds.items()
        }
        return _with(scenario, prelude=prelude, feeds=feeds)

    def misframed(self, kept: int, pace: Pace, rounds: int = 1) -> Scenario:
        """`tlast` early after `kept` beats, then missing, then late, each followed by a sound frame."""
        inputs, labels = self.draw(["noisy"] * 7 * rounds)
        early, unmarked = (np.isin(np.arange(len(labels)) % 7, places) for places in ((0, 5), (2, 4)))
        packing = self.ports.streams["s_axis"]
        inputs["s_axis"][early, kept * packing.per_beat :] = 0
        lengths = packing.beat_counts(self._codes(inputs))
        flags = (early & (kept < lengths) | unmarked).tolist()
        scenario = self.given("with tlast misplaced", inputs, labels, self._short, pace, flags)
        feed = scenario.traffic.feeds["s_axis"]
        beats = np.frombuffer(feed.beats, np.uint8).reshape(-1, feed.stride).copy()
        sent = np.split(beats, np.cumsum(lengths[:-1]))
        sent = [frame[:kept] if cut else frame for frame, cut in zip(sent, early, strict=True)]
        for frame, missing in zip(sent, unmarked, strict=True):
            frame[-1, -1] = not missing
        feed = replace(feed, beats=np.concatenate(sent).tobytes())
        return _with(scenario, feeds=scenario.traffic.feeds | {"s_axis": feed})

    def generated(
        self,
        name: str,
        kinds: Sequence[str],
        limits: Sequence[int] = (),
        pace: Pace = _FULL_RATE,
        points: np.ndarray | None = None,
    ) -> Scenario:
        return self.given(name, *self.draw(kinds, points), limits, pace)

    def draw(self, kinds: Sequence[str], points: np.ndarray | None = None) -> Frames:
        numbers = range(self.frames, self.frames + len(kinds))
        self.frames += len(kinds)
        labels = [
            f"{self.core} frame {frame} ({kind}) of seed {self.seed}"
            for frame, kind in zip(numbers, kinds, strict=True)
        ]
        return stimulus(self.plan, self.core, self.seed, numbers, kinds, self.vnr_db, points), labels

    def slowest(self, count: int, limits: Sequence[int]) -> Frames:
        """Frames that use their `limits`, where there are such. A high-rate level finds a word in many others."""
        frames = self.draw(["undecodable"] * _DRAWS_PER_CHOSEN_FRAME * count)
        order = np.argsort(self._iterations(frames, limits).sum(axis=1), kind="stable")
        return _chosen(frames, order[-count:].tolist())

    def _iterations(self, frames: Frames, limits: Sequence[int]) -> np.ndarray:
        """(frames, levels), by the model."""
        return self.ports.iterations(expected(self.plan, self.core, frames[0], limits).tuser)

    def given(
        self,
        name: str,
        inputs: Values,
        labels: list[str],
        limits: Sequence[int] = (),
        pace: Pace = _FULL_RATE,
        misframed: Sequence[bool] = (),
    ) -> Scenario:
        wanted = expected(self.plan, self.core, inputs, limits, misframed)
        beats, data_bytes = int(wanted.lengths.sum()), wanted.tdata.shape[-1]
        own = [self.plan.config.levels[code.level].max_iterations for code in self.ports.codes]
        excess = max([1, *(limit / max(usual, 16) for limit, usual in zip(limits, own, strict=False))])
        traffic = Traffic(
            feeds={port: self._feed(port, inputs, pace.idle) for port in inputs if port != HEADER},
            beats=beats,
            widths=(data_bytes, wanted.tuser.shape[-1]),
            patience=int(self._patience * excess),
            stalls=[clocks + pace.passive for clocks in self._pauses(pace.backpressure, beats)],
            settings={"max_iterations": limits_port(limits)} if self.ports.limits else {},
        )
        return Scenario(name, traffic, wanted, labels)

    def _codes(self, inputs: Values) -> np.ndarray:
        return header_field(self.ports, header_of(self.ports, inputs), "code")

    def _feed(self, port: str, inputs: Values, idle: float) -> Feed:
        packing, codes = self.ports.streams[port], self._codes(inputs)
        tdata = _with_junk(packing, packing.pack(inputs[port]), packing.lengths(codes), self._rng)
        headers = header_of(self.ports, inputs)
        tuser = self._rng.integers(256, size=(*tdata.shape[:2], headers.shape[1]), dtype=np.uint8)
        tuser[:, 0] = headers  # only the first beat's counts
        left = packing.beat_counts(codes)[:, None] - np.arange(packing.beats)
        beats = np.concatenate([tdata, tuser, left[..., None] == 1], axis=-1)[left > 0]
        gaps = self._pauses(idle, len(beats))
        return Feed(beats.tobytes(), tdata.shape[-1], gaps, port == "s_axis", tuser.shape[-1])

    def _pauses(self, share: float, beats: int) -> list[int]:
        """Mostly a clock or two, and now and then a long run that fills or drains every buffer."""
        if not share:
            return [0]
        long = self._rng.integers(400, size=beats) * (self._rng.random(beats) < share / 200)
        return (self._rng.geometric(1 - share, beats) - 1 + long).tolist()


def _mixture(count: int) -> list[str]:
    return list(islice(cycle(_MIXTURE), count))


def _chosen(frames: Frames, rows: list[int]) -> Frames:
    inputs, labels = frames
    return {port: values[rows] for port, values in inputs.items()}, [labels[row] for row in rows]


def _with(scenario: Scenario, **changes: object) -> Scenario:
    return replace(scenario, traffic=replace(scenario.traffic, **changes))  # type: ignore[arg-type]


def _with_junk(
    packing: Packing, tdata: np.ndarray, lengths: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Random bits wherever the datasheet says that `tdata` is ignored."""
    used = packing.pack((np.arange(packing.per_frame) < lengths[:, None]) * ((1 << packing.bits) - 1))
    return tdata & used | rng.integers(256, size=tdata.shape, dtype=np.uint8) & ~used
