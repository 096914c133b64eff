"""One level of the multistage decoder."""

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from dprime.hw.blocks.demapper import Demapper
from dprime.hw.blocks.gearbox import Gather, Scatter
from dprime.hw.blocks.logic import field
from dprime.hw.blocks.queues import Fifo, SkidBuffer
from dprime.hw.blocks.streams import chain, fork, ports
from dprime.hw.coset.decoder import WordDecoder
from dprime.hw.coset.layout import ITERATION_BITS, STATUS
from dprime.hw.plan import Plan
from dprime.hw.xor.machine import Machine


class Stage(wiring.Component):
    """What later levels need of the samples waits in a queue until this level's bits are ready to join it."""

    def __init__(self, plan: Plan, level: int) -> None:
        self.plan, self.level = plan, level
        members = ports(plan.beat_layout(level), plan.beat_layout(level + 1))
        super().__init__(members | {"max_iterations": In(ITERATION_BITS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, level, count = self.plan, self.level, self.plan.samples_per_beat
        layout, arriving = plan.layout(level), self.i.payload
        folding = layout.schedule.folding
        m.submodules.demapper = demapper = Demapper(
            plan.config, level, count, layout.header, plan.table_sigmas
        )
        m.submodules.gather = gather = Gather(folding, count, layout.config.channel_bits, layout.header)
        m.submodules.coset = coset = WordDecoder(layout)
        m.submodules.scatter = scatter = Scatter(
            folding, count, layout.decision_bits, layout.trailer, planes=False
        )
        chain(m, demapper.o, gather, coset, to=scatter.i)

        kept = len(self.o.p.samples) // count
        samples = Cat(
            arriving.samples.word_select(index, plan.config.sample_bits)[-kept:] for index in range(count)
        )
        earlier, soft = field(arriving, "lower"), field(arriving, "soft")
        m.submodules.queue = queue = Fifo(plan.queue_layout(level), plan.queued_beats(level))
        frame = arriving.frame if plan.frame_tag.size else plan.frame_tag(Cat())
        code, limit = field(frame, "code"), field(frame, "limits")[ITERATION_BITS * level :][:ITERATION_BITS]
        header = Cat(code, limit, field(arriving, "tag"), frame)[: layout.header.size]
        table = field(frame, "sigma") if plan.sigmas else code
        m.d.comb += [
            demapper.i.payload.eq(Cat(arriving.samples, earlier, header, table)),
            queue.i.payload.eq(Cat(samples, earlier, soft)),
            coset.max_iterations.eq(self.max_iterations),
        ]
        sinks = [demapper.i, queue.i]
        if level:
            m.submodules.gather_lower = gather_lower = Gather(
                folding, count, level, plan.code_tag, planes=True
            )
            m.submodules.syndrome = machine = Machine(plan.syndrome_layout(level))
            m.d.comb += gather_lower.i.payload.eq(Cat(arriving.lower, code))
            chain(m, gather_lower.o, machine, to=coset.syndrome)
            sinks.append(gather_lower.i)
        fork(m, self.i, sinks)

        held, bits = queue.o, scatter.o
        earlier = field(held.payload, "lower")
        decisions = bits.p.bits[layout.decision_bits - 1 :: layout.decision_bits]
        lower = Cat(Cat(earlier[index * level :][:level], bit) for index, bit in enumerate(decisions))
        carried, last = field(bits.p.tag, "tag"), level == len(plan.config.levels) - 1
        statuses = Cat(carried[: STATUS.size * level], bits.p.tag.status)
        onward = field(bits.p.tag, "code") if last else carried[STATUS.size * level :]
        posteriors = Cat(field(held.payload, "soft"), bits.p.bits if plan.soft_output else Cat())
        m.submodules.output = output = SkidBuffer(self.o.payload.shape())
        m.d.comb += [
            output.i.payload.eq(Cat(held.p.samples, lower, statuses, onward, posteriors)),
            output.i.valid.eq(held.valid & bits.valid),
            held.ready.eq(output.i.ready & bits.valid),
            bits.ready.eq(output.i.ready & held.valid),
        ]
        wiring.connect(m, output.o, wiring.flipped(self.o))
        return m
