"""The end of every multistage decoder: the uncoded level, and which bits are the message."""

from typing import NamedTuple

from amaranth.hdl import Cat, Module, Signal, Value, signed
from amaranth.lib import data, wiring

from dprime.hw.blocks.framing import walked_rows
from dprime.hw.blocks.logic import count_round, delay, field, fields, index_signal
from dprime.hw.blocks.memories import ROM_LATENCY, read_rom
from dprime.hw.blocks.streams import pipeline, ports
from dprime.hw.blocks.tally import spend
from dprime.hw.coset.layout import STATUS
from dprime.hw.plan import Plan


class _Mask(NamedTuple):
    bits: int


def points_layout(plan: Plan) -> data.StructLayout:
    count, levels = plan.samples_per_beat, len(plan.lattice.levels)
    return fields(
        points=data.ArrayLayout(signed(plan.point_bits), count),
        status=data.ArrayLayout(STATUS, levels),
        message_mask=count * levels,
        soft=count * sum(each.posterior_bits for each in plan.config.levels) * plan.soft_output,
    )


class Rounder(wiring.Component):
    """In: the samples' whole parts, the coded levels' bits of each, and the levels' statuses."""

    LATENCY = ROM_LATENCY

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        super().__init__(ports(plan.beat_layout(len(plan.lattice.levels)), points_layout(plan)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, lattice, count = self.plan, self.plan.lattice, self.plan.samples_per_beat
        levels, points = len(lattice.levels), []
        for index in range(count):
            # The nearest multiple of 2^L to the sample less the coded levels.
            whole = self.i.p.samples.word_select(index, len(self.i.p.samples) // count).as_signed()
            coded = self.i.p.lower.word_select(index, levels)
            rest = whole + ((1 << levels - 1) - coded)
            points.append(Cat(coded, rest[levels : plan.point_bits]))

        spend(count * 2 * plan.point_bits + 30)

        whole_blocks = all(code.parity_blocks for each in plan.lattices for code in each.levels)
        stride = lattice.z if whole_blocks else count  # positions that share a row of the ROM
        masks = [[0] * (each.n // stride) for each in plan.lattices]
        for own, each in zip(masks, plan.lattices, strict=True):
            for code in each.levels:
                for column in code.message_columns.tolist():
                    own[column // stride] |= 1 << code.level * count + column % count
        beat, next_row = index_signal(stride // count, "mask_beat"), Signal()
        choice = Value.cast(field(self.i.payload, "frame"))
        row, _ = walked_rows(m, "mask_row", list(map(len, masks)), next_row, choice)
        advance = pipeline(m, self.i.valid, self.o, self.LATENCY)
        with m.If(advance):
            decoded = delay(m, Cat(*points, self.i.p.tag), self.LATENCY, "decoded")
            soft = delay(m, self.i.p.soft, self.LATENCY, "soft") if plan.soft_output else Cat()
            with m.If(self.i.valid):
                m.d.comb += next_row.eq(count_round(m, beat, stride // count))
        mask = read_rom(m, "masks", [_Mask(mask) for own in masks for mask in own], row, advance).bits
        m.d.comb += [self.i.ready.eq(advance), self.o.payload.eq(Cat(decoded, mask))]
        if plan.soft_output:
            m.d.comb += self.o.p.soft.eq(soft)
        return m
