"""Everything that fixes a set of cores: the lattice, the arithmetic and the parallelism."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import ceil
from typing import Any, Literal, get_args

from amaranth.lib import data

from dprime.golden._support.errors import DprimeError, positive_number, whole_number
from dprime.golden.decode.config import FixedConfig
from dprime.golden.decode.defaults import design_sigma
from dprime.golden.lattices.base import AnyLattice
from dprime.golden.lattices.code import Code
from dprime.golden.lattices.d_prime import Lattice
from dprime.hw import sizing
from dprime.hw.blocks.folding import Folding
from dprime.hw.blocks.gearbox import Gather
from dprime.hw.blocks.logic import fields
from dprime.hw.blocks.queues import Fifo
from dprime.hw.coset.decoder import MAX_CONTEXTS, schedule_for
from dprime.hw.coset.layout import ITERATION_BITS, STATUS, Layout
from dprime.hw.coset.schedule import Schedule
from dprime.hw.sources import checked_sources, shared_config, worked_on
from dprime.hw.xor.compile import syndrome_program
from dprime.hw.xor.machine import MachineLayout

Profile = Literal["throughput", "memory", "latency"]
MAX_LEVELS = 4
MAX_LANES = 1024
MAX_Z = 8192
MAX_PER_BEAT = 128
MAX_ID_BITS = 32
MAX_SIGMAS = 16
MAX_STEPS = 200_000  # edges ÷ lanes, the clocks of an iteration
_SERIAL_LANES = 8  # of the other cores beside a serial decoder


class Plan:
    """A checked choice of hardware for `lattice`. What is left out gets a default that suits the rest.

    Args:
        lattice: of Construction D′; or a list of such with one Z, of which each frame chooses one.
        config: the arithmetic; by default the (first) lattice's own.
        profile: what the defaults aim at. "throughput" gives level 0 Z lanes and enough contexts to keep them
            busy. "memory" takes one context, and the most lanes that need hardly more block RAM than the
            fewest; where that is one lane, it takes the serial decoder. "latency" takes one context, Z lanes
            at every level, and wide beats.
        lanes: checks per clock, a divisor of Z; or one such number for each level. With one number, a higher
            level gets the cheapest that keep up with level 0.
        samples_per_beat: for samples, LLRs and points. A divisor of Z.
        bits_per_beat: for the encoder's messages and for syndromes. A divisor of Z.
        contexts: frames that share a level's datapath. Fewer save memory and cost throughput.
        serial: the smallest and slowest decoder, with one check node for all levels. `lanes` are then those
            of the other cores.
        prefix: starts the name of every module and file.
        binary: plan for `ldpc_encoder` and `ldpc_decoder`, of level 0's code over BPSK. By default so for a
            standard's code.
        llrs_per_beat, bytes_per_beat: of those cores' LLRs, and of their packed bits. Any number will do.
        whole_word: `ldpc_decoder` gives the bits that were sent, in place of the message.
        id_bits: of an ID that travels with each frame.
        frame_limits: each frame may bring its own iteration limits.
        soft_output: decoders give their posteriors too.
        sigmas: noise levels for the demapper, of which each frame chooses one.
        rule: the check rule, in place of the configuration's or the default one.
    """

    def __init__(
        self,
        lattice: AnyLattice | Sequence[AnyLattice],
        config: FixedConfig | None = None,
        *,
        lanes: int | Sequence[int] | None = None,
        samples_per_beat: int | None = None,
        bits_per_beat: int | None = None,
        contexts: int | None = None,
        prefix: str = "dprime",
        profile: Profile = "throughput",
        serial: bool = False,
        binary: bool | None = None,
        llrs_per_beat: int | None = None,
        bytes_per_beat: int | None = None,
        whole_word: bool = False,
        id_bits: int = 0,
        frame_limits: bool = False,
        soft_output: bool = False,
        sigmas: Sequence[float] = (),
        rule: str | None = None,
    ) -> None:
        self.sources = checked_sources(lattice)
        standard = not serial and all("standard" in each.origin for each in self.sources)
        self.binary = standard if binary is None else bool(binary)
        self.lattices = worked_on(self.sources, self.binary)
        self.codes = tuple(each.levels[0] for each in self.sources)
        lattice = self.lattices[0]
        if len(lattice.levels) > MAX_LEVELS or lattice.z > MAX_Z:
            raise DprimeError(
                f"hardware is limited to {MAX_LEVELS} levels and to circulants of size {MAX_Z:,}"
            )
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", prefix):
            raise DprimeError(
                f"the prefix {prefix!r} must be a letter and then up to 63 letters, digits or _"
            )
        if profile not in get_args(Profile):
            raise DprimeError(f"there is no profile {profile!r}; choose from {', '.join(get_args(Profile))}")
        if serial and (samples_per_beat not in (None, 1) or contexts not in (None, 1)):
            raise DprimeError("the serial decoder takes one sample a beat and one frame at a time")
        self.lattice, self.prefix, self.profile = lattice, prefix, profile
        self.config = shared_config(self.lattices, config, self.binary, rule)
        self.id_bits = whole_number("the ID's bits", id_bits, 0, MAX_ID_BITS)
        self.whole_word, self.frame_limits = bool(whole_word), bool(frame_limits)
        self.soft_output, self.sigmas = (
            bool(soft_output),
            tuple(positive_number("σ", each) for each in sigmas),
        )
        if len(self.sigmas) > MAX_SIGMAS:
            raise DprimeError(f"the demapper takes up to {MAX_SIGMAS} noise levels, not {len(self.sigmas)}")
        # Without a list to choose from, each lattice has the σ of its own default, or all have the given one.
        rule = self.config.levels[0].rule
        own = [design_sigma(each, rule) for each in self.lattices if not (config or self.binary)]
        self.table_sigmas = self.sigmas or (tuple(own) if len(set(own)) > 1 else (self.config.sigma,))
        plain = not (self.frame_tag.size or self.soft_output or self.sigmas or self.binary)
        if serial and not plain:
            raise DprimeError("the serial decoder takes one lattice, and of the options only a frame's ID")
        self.contexts = None if contexts is None else whole_number("contexts", contexts, 1, MAX_CONTEXTS)
        self.divisors = [size for size in range(1, min(lattice.z, MAX_LANES) + 1) if lattice.z % size == 0]
        self._schedules: dict[tuple[int, int, bool], Schedule] = {}
        untouched = (lanes, samples_per_beat, contexts) == (None, None, None)
        self.serial = bool(serial) or (profile == "memory" and untouched and plain and lattice.z == 1)
        self.lanes = self._given_lanes(lanes)

        self._choose_beats(samples_per_beat, bits_per_beat, llrs_per_beat, bytes_per_beat)
        for level in range(len(self.lanes), len(lattice.levels)):
            self.lanes += (self._lanes_to_keep_up(level),)

    @property
    def point_bits(self) -> int:
        """The signed width of a decoded coordinate, which may lie just outside the samples' range."""
        return self.config.sample_bits - self.config.fraction_bits + 1

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that make this plan again."""
        names = ("samples_per_beat", "bits_per_beat", "contexts", "prefix", "profile", "serial")
        optional = ["whole_word", "id_bits", "frame_limits", "soft_output", "sigmas"]
        used = [name for name in optional if getattr(self, name)]
        used += ["binary", "llrs_per_beat", "bytes_per_beat"]
        return {"lanes": list(self.lanes)} | {name: getattr(self, name) for name in (*names, *used)}

    @property
    def code_tag(self) -> data.StructLayout:
        """What tells an encoder a frame's code. It has no bits where there is only one."""
        return fields(code=(len(self.lattices) - 1).bit_length())

    @property
    def frame_tag(self) -> data.StructLayout:
        """What a frame tells the decoder: its code, a limit for each level, and which of `sigmas` it has."""
        limits = ITERATION_BITS * len(self.lattice.levels) * self.frame_limits
        return fields(code=self.code_tag.size, limits=limits, sigma=max(len(self.sigmas) - 1, 0).bit_length())

    def model(self, code: int = 0, sigma: int = 0) -> tuple[Lattice, FixedConfig]:
        """The lattice and configuration that give the bits of a frame with these `code` and `sigma` fields."""
        table = sigma if self.sigmas else code % len(self.table_sigmas)
        return self.lattices[code], replace(self.config, sigma=self.table_sigmas[table])

    def schedule(self, level: int, lanes: int | None = None) -> Schedule:
        """The programs of a `level` in the multistage decoder, for its own lanes or for `lanes`."""
        return self._schedule(level, lanes or self.lanes[level], level > 0)

    def layout(self, level: int, *, alone: bool = False) -> Layout:
        """The coset decoder of a `level`: in the multistage decoder, or `alone` as a core of its own."""
        layout = self._layout(level, self.lanes[level], alone)
        folding = layout.schedule.folding
        return replace(layout, word_interval=Gather.cycles(folding, self.samples_per_beat) // folding.words)

    def syndrome_layout(self, level: int, lanes: int | None = None) -> MachineLayout:
        """The machine that finds the coset of a `level` above 0, for its own lanes or for `lanes`."""
        folding = Folding(self.lattice.z, lanes or self.lanes[level])
        frames = 2 if self.profile == "throughput" else 1
        return MachineLayout([syndrome_program([code]) for code in self._level(level)], folding, frames)

    def beat_layout(self, levels: int) -> data.StructLayout:
        """Samples on their way, with the bits of the first `levels` levels, and those levels' statuses in `tag`.

        Past the last level, only the samples' whole parts are left, and of the `frame`'s tag only its code.
        With soft output, `soft` holds those levels' posteriors.
        """
        config, count, last = self.config, self.samples_per_beat, levels == len(self.config.levels)
        return fields(
            samples=count * (config.sample_bits - config.fraction_bits * last),
            lower=count * levels,
            tag=STATUS.size * levels,
            frame=self.code_tag if last else self.frame_tag,
            soft=count * sum(each.posterior_bits for each in config.levels[:levels]) * self.soft_output,
        )

    def queue_layout(self, level: int) -> data.StructLayout:
        """What of a beat waits while `level` is at work."""
        earlier = {name: field.width for name, field in self.beat_layout(level) if name in ("lower", "soft")}
        return fields(samples=self.beat_layout(level + 1)["samples"].width, **earlier)

    def queued_beats(self, level: int) -> int:
        """How many beats of samples may wait for a `level`: the frames at work, one that comes and one that goes."""
        layout = self.layout(level)
        frames: float = layout.contexts
        if self.profile == "throughput":
            frames = max(min(self._demand(level, layout, level > 0)[0], frames) + 2, frames + 0.5)
        return ceil(frames * max(each.n for each in self.lattices) / self.samples_per_beat)

    def queued_frames(self, level: int) -> float:
        """The frames that the queue of a `level` has room for, since it fills its RAM."""
        beats = Fifo.capacity(self.queue_layout(level).size, self.queued_beats(level))
        return beats * self.samples_per_beat / self.lattice.n

    @property
    def _pace(self) -> float:
        """The clocks in which each level should finish a frame."""
        first = self._layout(0, self.lanes[0])
        busy = sizing.frame_cycles(first, sizing.NOISY_ITERATIONS)
        return max(busy, sizing.context_cycles(first, sizing.NOISY_ITERATIONS) / first.contexts)

    def _level(self, level: int) -> list[Code]:
        return [each.levels[level] for each in self.lattices]

    def _schedule(self, level: int, lanes: int, cosets: bool) -> Schedule:
        if (level, lanes, cosets) not in self._schedules:
            codes, config = self._level(level), self.config.levels[level]
            self._schedules[level, lanes, cosets] = schedule_for(codes, config, lanes, cosets=cosets)
        return self._schedules[level, lanes, cosets]

    def _layout(self, level: int, lanes: int, alone: bool = False) -> Layout:
        cosets, chained = alone or level > 0, level > 0 and not alone
        layout = Layout(
            config=self.config.levels[level],
            schedule=self._schedule(level, lanes, cosets),
            contexts=self.contexts or 1,
            cosets=cosets,
            soft=self.soft_output,
            limits=self.frame_limits,
            tag_bits=STATUS.size * level * chained
            + self.frame_tag.size * (level < len(self.config.levels) - 1),
        )
        if self.contexts or self.profile != "throughput":
            return layout
        return replace(layout, contexts=sizing.contexts_for(*self._demand(level, layout, chained)))

    def _demand(self, level: int, layout: Layout, chained: bool) -> tuple[float, float]:
        """The frames at work in a level, and the iterations that each is expected to take."""
        iterations = sizing.CLEAN_ITERATIONS if level else sizing.NOISY_ITERATIONS
        waits = (self._pace, self.syndrome_layout(level, layout.lanes).latency) if chained else (0, 0)
        return sizing.frames_at_work(layout, iterations, *waits), iterations

    def _choose_beats(
        self, samples_per_beat: int | None, bits_per_beat: int | None, llrs_per_beat: int | None,
        bytes_per_beat: int | None,
    ) -> None:  # fmt: skip
        narrow = [size for size in self.divisors if size <= 32]
        if samples_per_beat is None:
            samples_per_beat = self._usual_beat(narrow)
        self.samples_per_beat = self._divisor("samples per beat", samples_per_beat, MAX_PER_BEAT)
        if bits_per_beat is None:
            fitting = (
                narrow
                if self.profile != "latency"
                else [size for size in self.divisors if size <= MAX_PER_BEAT]
            )
            bits_per_beat = max(size for size in fitting if size <= 4 * self.samples_per_beat)
        self.bits_per_beat = self._divisor("bits per beat", bits_per_beat, MAX_PER_BEAT)
        count = self.samples_per_beat
        usual_bytes = 1 << (-(-count // 8) - 1).bit_length()
        self.llrs_per_beat, self.bytes_per_beat = (
            whole_number(f"{name} per beat", usual if given is None else given, 1, most)
            for name, given, usual, most in (
                ("LLRs", llrs_per_beat, count, MAX_PER_BEAT),
                ("bytes", bytes_per_beat, usual_bytes, MAX_PER_BEAT // 8),
            )
        )

    def _lanes_to_keep_up(self, level: int) -> int:
        choices = [*(size for size in self.feasible_lanes(level) if size < self.lanes[0]), self.lanes[0]]
        return sizing.cheapest_that_keeps_up(choices, partial(self._layout, level), self._pace)

    def _usual_beat(self, narrow: list[int]) -> int:
        if self.serial:
            return 1
        if self.profile == "latency":  # the last doubling would save a clock a block, and cost the most
            return max(
                size for size in self.divisors if size <= min(max(self.lanes[0] // 2, 1), MAX_PER_BEAT)
            )
        return next((size for size in narrow if 12 * size >= self.lanes[0]), narrow[-1])

    def feasible_lanes(self, level: int) -> list[int]:
        """The numbers of lanes that keep an iteration of `level` within the limit, in rising order."""
        edges = max(code.edges for code in self._level(level))
        return [size for size in self.divisors if edges // size <= MAX_STEPS] or self.divisors[-1:]

    def _divisor(self, name: str, value: object, highest: int) -> int:
        allowed = [size for size in self.divisors if size <= highest]
        if isinstance(value, bool) or value not in allowed:
            raise DprimeError(
                f"{name} must divide Z = {self.lattice.z} and be at most {highest}, unlike {value!r}; "
                f"choose from {', '.join(map(str, allowed))}"
            )
        return whole_number(name, value, 1, highest)

    def _given_lanes(self, wanted: int | Sequence[int] | None) -> tuple[int, ...]:
        """Those of level 0, and of the other levels unless they are to keep up with it."""
        codes = self.lattice.levels
        if wanted is None and self.serial:
            wanted = max(size for size in self.divisors if size <= _SERIAL_LANES)
        given = (
            list(wanted)
            if isinstance(wanted, Sequence)
            else [self.divisors[-1] if wanted is None else wanted]
        )
        if len(given) not in (1, len(codes)):
            raise DprimeError(f"give one number of lanes, or one for each of the {len(codes)} levels")
        lanes = tuple(self._divisor("lanes", count, MAX_LANES) for count in given)
        for level, count in enumerate(lanes):
            code = max(self._level(level), key=lambda code: code.edges)
            if code.edges // count > MAX_STEPS:
                cure = "use more lanes or a shorter lattice"
                if code.reordering:
                    cure = f"--cores ldpc_encoder,ldpc_decoder use its hidden circulants of size {code.reordering.z}"
                raise DprimeError(
                    f"level {code.level} would take {code.edges // count:,} clocks per iteration, "
                    f"past the limit of {MAX_STEPS:,}; {cure}"
                )
        if self.serial or self.profile == "latency":
            return lanes * (len(codes) // len(lanes))
        if wanted is None and self.profile == "memory":
            return (sizing.widest_of_the_leanest(self.feasible_lanes(0), partial(self._layout, 0)),)
        return lanes


class SerialPlan(Plan):
    """`Plan(lattice, config, prefix=prefix, serial=True)`, at one bit a beat."""

    def __init__(
        self, lattice: AnyLattice, config: FixedConfig | None = None, *, prefix: str = "dprime"
    ) -> None:
        super().__init__(
            lattice, config, bits_per_beat=1, contexts=1, prefix=prefix, profile="memory", serial=True
        )
