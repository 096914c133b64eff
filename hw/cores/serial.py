"""A decoder for the smallest FPGAs: one check node serves every level, an edge at a time.

The parallel decoder pays for each level's deep pipeline and memories however few its lanes.
This one takes two clocks an edge and a frame at a time, and gives the same results.
"""

from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from dprime.hw.blocks.demapper import Demapper
from dprime.hw.blocks.framing import BeatCounter
from dprime.hw.blocks.logic import count_round, delay, index_bits, index_signal, register, select
from dprime.hw.blocks.memories import ROM_LATENCY, Ram, read_rom
from dprime.hw.blocks.storage import ram_storage
from dprime.hw.blocks.streams import fired, pipeline, ports
from dprime.hw.blocks.tally import spend
from dprime.hw.coset import arithmetic
from dprime.hw.coset.layout import ITERATION_BITS, STATUS
from dprime.hw.coset.serial_program import Instruction, level_loops
from dprime.hw.plan import Plan


class _Loop(NamedTuple):
    start: int
    end: int
    is_check: bool
    is_result: bool


class SerialLayout:
    """The program, the memories' shapes, and the clock of each part's work after a step leaves its ROM."""

    def __init__(self, plan: Plan) -> None:
        lattice, config = plan.lattice, plan.config
        self.z = lattice.z
        self.program = list(map(level_loops, lattice.levels, config.levels))
        self.steps = [step for loops in self.program for loop in loops for step in loop]
        self.memories = {
            "frame": (config.sample_bits + len(config.levels), lattice.n),  # with the levels decided so far
            "posteriors": (max(each.posterior_bits for each in config.levels), self.depth("source")),
            "messages": (max(each.message_bits for each in config.levels), self.depth("message")),
            "syndromes": (1, self.depth("check")),
        }
        self.at_data = 1 + max(ram_storage(*shape).latency for shape in self.memories.values())
        self.at_search = self.at_data + 2
        self.at_parity = self.at_search + 1
        self.at_answer = self.at_parity + arithmetic.adjusting_latency(config.levels)
        self.at_write = self.at_answer + 1

    def depth(self, field: str) -> int:
        return max(step[Instruction._fields.index(field)] for step in self.steps) + self.z

    def cycles(self, loops: list[list[Instruction]]) -> int:
        """Each loop is fetched, runs for every row of a circulant, and drains."""
        return sum(len(loop) * self.z + 2 * (ROM_LATENCY + 1) + self.at_write for loop in loops)


class SerialLevels(wiring.Component):
    """Stands for the `Stage`s of all levels, at one sample a beat."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.layout, levels = plan, SerialLayout(plan), len(plan.lattice.levels)
        members = ports(plan.beat_layout(0), plan.beat_layout(levels))
        super().__init__(members | {"max_iterations": In(data.ArrayLayout(ITERATION_BITS, levels))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lattice, config, layout = self.plan.lattice, self.plan.config, self.layout
        z, levels = lattice.z, len(lattice.levels)
        counter, turn = index_signal(len(layout.steps), "counter"), index_signal(z, "turn")
        level, position = index_signal(levels, "level"), index_signal(lattice.n, "position")
        issuing, sending, violated = Signal(), Signal(), Signal()
        iterations = Signal(ITERATION_BITS, init=1)
        frame, posteriors, messages, syndromes = (
            Ram(m, name, *shape) for name, shape in layout.memories.items()
        )

        spend(450 + 60 * levels + 200 * any(each.adjustments for each in config.levels))
        step = read_rom(m, "steps", layout.steps, counter)
        valid, row = delay(m, issuing, ROM_LATENCY, "valid", reset=True), delay(m, turn, ROM_LATENCY, "row")
        turned = step.shift + row
        offset = Mux(turned >= z, turned - z, turned)[: index_bits(z)]

        def does(flag: str, clock: int) -> Value:
            return delay(m, step[flag] & valid, clock, flag, reset=True)

        def address(field: str, within: Value, clock: int) -> Value:
            return delay(m, (step[field] + within)[: index_bits(layout.depth(field))], clock, field)

        advance = pipeline(m, sending, self.o, frame.latency)
        held = frame.read(
            Mux(sending, position, address("source", offset, layout.at_data - frame.latency)), advance
        )
        sample, lower = held[: config.sample_bits], held[config.sample_bits :]
        statuses = Signal(data.ArrayLayout(STATUS, levels))
        m.d.comb += self.o.payload.eq(Cat(sample[config.fraction_bits :], lower, statuses))

        posterior = posteriors.read(
            address("source", offset, layout.at_data - posteriors.latency)
        ).as_signed()
        decided = Cat(lower[bit] | posterior[-1] & (level == bit) for bit in range(levels))
        frame.write(
            Mux(self.i.ready, position, address("target", offset, layout.at_data)),
            Mux(self.i.ready, Cat(self.i.payload), Cat(sample, decided)),
            fired(self.i) | does("commits", layout.at_data),
        )

        total = Signal(levels, reset_less=True)
        m.d.sync += total.eq(Mux(does("first", layout.at_data), 0, total) + lower)
        summed = layout.at_data + 1
        syndromes.write(address("check", row, summed), total.bit_select(level, 1), does("sums", summed))
        syndrome = syndromes.read(address("check", row, layout.at_search - syndromes.latency)) & (level != 0)

        has_message = step.has_message_at_first | step.has_message & (iterations != 1)
        stored = messages.read(address("message", row, layout.at_data - messages.latency))
        old = Mux(delay(m, has_message, layout.at_data, "has_message"), stored, 0)
        sent, updated, parity = self._check_node(m, level, posterior, old, syndrome, does)
        messages.write(address("message", row, layout.at_answer), sent, does("updates", layout.at_answer))
        llr = delay(
            m, self._demap(m, level, held), layout.at_answer - layout.at_data - Demapper.LATENCY, "llr"
        )
        posteriors.write(
            address("target", offset, layout.at_write),
            register(m, Mux(does("loads", layout.at_answer), llr, updated), "written"),
            does("loads", layout.at_write) | does("updates", layout.at_write),
        )
        with m.If(does("verifies", layout.at_parity) & parity):
            m.d.sync += violated.eq(1)

        loops, first_passes = self._loops()
        number = index_signal(len(loops), "loop_number")
        loop = read_rom(m, "loops", loops, number)
        pause = Signal(range(ROM_LATENCY + layout.at_write + 1))
        m.d.sync += pause.eq(pause - 1)
        limits = zip(self.max_iterations, config.levels, strict=True)
        limit = register(
            m, select([Mux(given == 0, each.max_iterations, given) for given, each in limits], level), "limit"
        )
        last_out = BeatCounter(m, lattice.n, fired(self.o)).last

        def wait(clocks: int, state: str) -> None:
            m.d.sync += pause.eq(clocks)
            m.next = state

        with m.FSM() as fsm:
            with m.State("receiving"), m.If(self.i.valid), m.If(count_round(m, position, lattice.n)):
                wait(ROM_LATENCY, "fetching")
            with m.State("fetching"), m.If(pause == 0):
                m.d.sync += [counter.eq(loop.start), turn.eq(0), violated.eq(0)]
                m.next = "running"
            with m.State("running"):
                m.d.sync += counter.eq(counter + 1)
                with m.If(counter == loop.end):
                    m.d.sync += counter.eq(loop.start)
                    with m.If(count_round(m, turn, z) | violated):
                        wait(ROM_LATENCY + layout.at_write, "draining")
            with m.State("draining"), m.If(pause == 0):
                wait(ROM_LATENCY, "fetching")
                count_round(m, number, len(loops))
                with m.If(violated & (iterations != limit)):
                    m.d.sync += [number.eq(select(first_passes, level)), iterations.eq(iterations + 1)]
                with m.Elif(loop.is_check):
                    for index, status in enumerate(statuses):
                        with m.If(level == index):
                            m.d.sync += [status.converged.eq(~violated), status.iterations.eq(iterations)]
                    m.d.sync += iterations.eq(1)
                with m.If(loop.is_result), m.If(count_round(m, level, levels)):
                    m.next = "sending"
            with m.State("sending"), m.If(advance), m.If(count_round(m, position, lattice.n)):
                m.next = "emptying"
            with m.State("emptying"), m.If(fired(self.o) & last_out):
                m.next = "receiving"
        for signal, state in ((self.i.ready, "receiving"), (issuing, "running"), (sending, "sending")):
            m.d.comb += signal.eq(fsm.ongoing(state))
        return m

    def _loops(self) -> tuple[list[_Loop], list[int]]:
        """All levels' loops, and the number of each level's first pass."""
        loops, start = [], 0
        for level in self.layout.program:
            for steps in level:
                loops.append(_Loop(start, start + len(steps) - 1, steps[-1].verifies, steps[-1].commits))
                start += len(steps)
        return loops, list(accumulate(map(len, self.layout.program[:-1]), initial=1))

    def _demap(self, m: Module, level: Value, held: Value) -> Value:
        """The LLR, `Demapper.LATENCY` clocks later."""
        llrs = []
        for index in range(len(self.layout.program)):
            m.submodules[f"demapper_{index}"] = demapper = Demapper(self.plan.config, index, 1)
            m.d.comb += [demapper.i.payload.eq(held), demapper.i.valid.eq(1), demapper.o.ready.eq(1)]
            llrs.append(demapper.o.p.bits.as_signed())
        return select(llrs, level)

    def _check_node(
        self,
        m: Module,
        level: Value,
        posterior: Value,
        old: Value,
        syndrome: Value,
        does: Callable[[str, int], Value],
    ) -> tuple[Value, Value, Value]:
        """The new message, the new posterior and the check's parity, at `at_answer`, `at_answer` and `at_parity`."""
        configs = self.plan.config.levels
        extrinsic = register(m, arithmetic.subtract_message(posterior, old, len(posterior) + 1), "extrinsic")
        magnitudes = [arithmetic.corrected_magnitude(extrinsic, config) for config in configs]
        magnitude, waiting = (
            register(m, select(magnitudes, level), "magnitude"),
            register(m, extrinsic, "waiting"),
        )
        least, second, third = (
            Signal(len(magnitude), name=name, reset_less=True) for name in ("least", "second", "third")
        )
        parity, first = Signal(reset_less=True), does("first", self.layout.at_search)
        with m.If(does("searches", self.layout.at_search)):
            m.d.sync += parity.eq(parity ^ waiting[-1])
            with m.If(first):
                largest = select([config.corrections[-1] for config in configs], level)
                m.d.sync += [least.eq(magnitude), second.eq(largest), third.eq(largest)]
                m.d.sync += parity.eq(syndrome ^ waiting[-1])
            with m.Elif(magnitude < least):
                m.d.sync += [least.eq(magnitude), second.eq(least), third.eq(second)]
            with m.Elif(magnitude < second):
                m.d.sync += [second.eq(magnitude), third.eq(second)]
            with m.Elif(magnitude < third):
                m.d.sync += third.eq(magnitude)
        # Where several edges share the least magnitude the second equals it, so no index is needed.
        size, following = Mux(magnitude == least, second, least), Mux(magnitude > second, second, third)
        sent = arithmetic.adjusted_message(m, size, following[1:], parity ^ waiting[-1], configs, level)
        late = delay(m, waiting, self.layout.at_answer - self.layout.at_search, "late")
        total = arithmetic.add_message(late, sent, max(map(arithmetic.total_bits, configs)))
        return (
            sent,
            select([arithmetic.saturate(total, config.posterior_bits) for config in configs], level),
            parity,
        )
