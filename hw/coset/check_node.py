"""One lane's check node."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dprime.golden.decode.config import LevelConfig
from dprime.hw.blocks.logic import delay, fields, less_than, register
from dprime.hw.coset.arithmetic import (
    add_message,
    adjusted_message,
    adjusting_latency,
    corrected_magnitude,
    saturate,
    subtract_message,
    total_bits,
)


def control_layout(position_bits: int) -> data.StructLayout:
    flags = dict.fromkeys(("first", "capture", "present", "clear"), 1)
    return fields(**flags, searched=position_bits, answered=position_bits)


def node_luts(config: LevelConfig) -> int:
    adjusting = 7 * config.message_bits - 3 + len(config.adjustments) if config.adjustments else 0
    return 3 * config.posterior_bits + 5 * config.message_bits + 11 + adjusting


def _magnitude(config: LevelConfig, name: str) -> Signal:
    """A flip-flop can be set without a LUT only to the value that it starts with."""
    return Signal(config.message_bits - 1, name=name, init=config.corrections[-1], reset_less=True)


class NodeTimes:
    """The clocks of a `CheckNode`'s ports.

    Reading, after an edge's `posterior` and `old_message`: `extrinsic`; `search`, for `magnitude`, `first`,
    `syndrome` and the edge's position `searched`; and after the last edge, `capture` and the earliest `present`.

    Writing, after an edge's `answered`, `late_negative` and `late_magnitude`: `message`, for `new_message`,
    `late_low` and `clear`; and `write`, for `new_posterior`.

    `first` and `answered` come `control` clocks early: they lead into deep logic, so each lane keeps its own copy.
    """

    def __init__(self, config: LevelConfig) -> None:
        self.control = 1
        self.extrinsic = 1
        self.search = self.extrinsic + 1
        self.capture = self.search + 1
        self.present = self.capture + 1
        self.message = 1 + adjusting_latency([config])
        self.write = self.message + 2


class CheckNode(wiring.Component):
    """A serial min-sum check, with the subtraction before it and the addition after it. See `NodeTimes`.

    `present` comes no later than the next `capture`. From the clock after it, edges are answered in any order,
    each with the sign and the low bits of its `extrinsic`. The offset rule knows the least edge by its position.
    The adjusted rule treats all that tie as the least, so it takes their `magnitude` back instead.

    `clear` makes `new_posterior` the value that `loaded` has a clock later, which is otherwise zero.
    """

    def __init__(self, config: LevelConfig, position_bits: int) -> None:
        self.config, self.at, size = config, NodeTimes(config), config.message_bits - 1
        members = {
            "control": In(control_layout(position_bits)),
            "posterior": In(config.posterior_bits),
            "old_message": In(config.message_bits),
            "syndrome": In(1),
            "extrinsic": Out(config.posterior_bits + 1),
            "late_negative": In(1),
            "late_low": In(config.posterior_bits),
            "loaded": In(config.channel_bits),
            "new_message": Out(config.message_bits),
            "new_posterior": Out(config.posterior_bits),
        }
        if config.adjustments:
            members |= {"magnitude": Out(size), "late_magnitude": In(size)}
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, control, width = self.config, self.control, len(self.extrinsic)
        extrinsic = register(m, subtract_message(self.posterior, self.old_message, width), "difference")
        magnitude = _magnitude(config, "size")
        m.d.sync += magnitude.eq(corrected_magnitude(extrinsic, config))
        found = self._search(m, magnitude, register(m, extrinsic[-1], "negative"))

        # Two copies, so that a short layer may finish its search while a long one is still being answered.
        layout = data.StructLayout({name: len(value) for name, value in found.items()})
        waiting, summary = (Signal(layout, name=name, reset_less=True) for name in ("waiting", "summary"))
        with m.If(control.capture):
            m.d.sync += waiting.eq(Cat(*found.values()))
        with m.If(control.present):
            m.d.sync += summary.eq(waiting)

        if config.adjustments:
            m.d.comb += self.magnitude.eq(magnitude)
            is_least = self.late_magnitude == summary.least
            # Halves suffice: a larger edge with the second's half leaves the third with that half too.
            is_later = less_than(summary.second[1:], self.late_magnitude[1:])
            runner_up = Mux(is_later, summary.second[1:], summary.half_third)
        else:
            is_least, runner_up = summary.where == register(m, control.answered, "answered"), Cat()
        others_least = Mux(is_least, summary.second, summary.least)
        sent = adjusted_message(m, others_least, runner_up, summary.parity ^ self.late_negative, [config])

        # Loading costs no LUT: `clear` is the flip-flops' reset, and the clipping has an input to spare.
        late = Cat(self.late_low, delay(m, self.late_negative, self.at.message, "late_negative"))
        total = add_message(late, sent, total_bits(config))
        total = register(m, Mux(control.clear, 0, total)[: len(total)], "total")
        clipped = (saturate(total, config.posterior_bits) | self.loaded.as_signed())[: config.posterior_bits]
        m.d.comb += [
            self.extrinsic.eq(extrinsic),
            self.new_message.eq(sent),
            self.new_posterior.eq(register(m, clipped, "clipped")),
        ]
        return m

    def _search(self, m: Module, magnitude: Value, negative: Value) -> dict[str, Signal]:
        control, largest = self.control, self.config.corrections[-1]
        first = register(m, control.first, "first")
        least, second = _magnitude(self.config, "least"), _magnitude(self.config, "second")
        parity = Signal(reset_less=True)
        below_least, below_second = first | less_than(magnitude, least), less_than(magnitude, second)
        with m.If(below_least):
            m.d.sync += least.eq(magnitude)
        with m.If(first):
            m.d.sync += second.eq(largest)
        with m.Elif(below_second):
            m.d.sync += second.eq(Mux(below_least, least, magnitude))
        m.d.sync += parity.eq(Mux(first, self.syndrome, parity) ^ negative)
        found = {"least": least, "second": second, "parity": parity}

        if not self.config.adjustments:
            where = Signal(len(control.searched), reset_less=True)
            with m.If(below_least):
                m.d.sync += where.eq(control.searched)
            return found | {"where": where}
        half_third = Signal(len(magnitude) - 1, init=largest >> 1, reset_less=True)
        with m.If(first):
            m.d.sync += half_third.eq(largest >> 1)
        with m.Elif(less_than(magnitude[1:], half_third)):
            m.d.sync += half_third.eq(Mux(below_second, second[1:], magnitude[1:]))
        return found | {"half_third": half_third}
