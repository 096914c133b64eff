"""The cocotb bench for every core."""

import logging
import os
import pickle
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSource

from dprime.sim.cosim.traffic import Observed, Traffic

JOB_VARIABLE = "DPRIME_COSIM_JOB"
_QUIET_CLOCKS = 300  # watched after the last frame, for anything extra


def _pauses(share: float, seed: str) -> Iterator[bool]:
    """Mostly single clocks, and now and then a long run that fills or drains every buffer."""
    rng = random.Random(seed)
    while True:
        yield from [True] * (rng.randrange(400) if rng.random() < share / 200 else rng.random() < share)
        yield False


class Bench:
    """Drives the inputs, and watches the output clock by clock for X and for the rules of AXI4-Stream."""

    def __init__(self, dut: Any, streams: list[str]) -> None:
        self.dut = dut
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        dut.rst.value, dut.m_axis_tready.value = 1, 0
        self.sources = {
            name: AxiStreamSource(AxiStreamBus.from_prefix(dut, name), dut.clk, dut.rst, byte_lanes=1)
            for name in streams
        }
        Clock(dut.clk, 10, "ns").start(start_high=False)

    async def run(self, traffic: Traffic) -> Observed:
        if traffic.reset_after:
            await self._start(traffic)
            self.dut.m_axis_tready.value = not traffic.reset_stalled
            await ClockCycles(self.dut.clk, traffic.reset_after)
        await self._start(traffic)
        return await self._watch(traffic)

    async def _start(self, traffic: Traffic) -> None:
        dut = self.dut
        if hasattr(dut, "max_iterations"):
            dut.max_iterations.value = traffic.max_iterations
        dut.rst.value, dut.m_axis_tready.value = 1, 0
        await RisingEdge(dut.clk)
        dut.rst.value = 0
        for name, source in self.sources.items():
            source.clear()
            source.set_pause_generator(
                _pauses(traffic.idle, f"{traffic.seed} {name}") if traffic.idle else None
            )
            source.pause = False
            for packet in traffic.packets[name]:
                source.send_nowait(AxiStreamFrame(packet))

    async def _watch(self, traffic: Traffic) -> Observed:
        dut, seen = self.dut, Observed()
        ports = (dut.m_axis_tvalid, dut.m_axis_tdata, dut.m_axis_tuser, dut.m_axis_tlast, dut.s_axis_tready)
        pauses, edge = _pauses(traffic.backpressure, f"{traffic.seed} sink"), RisingEdge(dut.clk)
        tdata, tuser = [], []
        held, clock, quiet = None, 0, 0
        while quiet < (traffic.patience if len(seen.tdata) < traffic.frames else _QUIET_CLOCKS):
            dut.m_axis_tready.value = ready = not next(pauses) and bool(held or not traffic.passive)
            await edge
            try:
                valid, *beat, accepting = (int(str(port.value), 2) for port in ports)
            except ValueError:
                unknown = ", ".join(port._name for port in ports if not port.value.is_resolvable)
                seen.faults.append(f"X on {unknown} at clock {clock}")
                return seen
            clock += bool(clock or (accepting and dut.s_axis_tvalid.value))
            quiet = 0 if valid else quiet + 1
            if held and (not valid or beat != held):
                seen.faults.append(f"the output changed while stalled, at clock {clock}")
                return seen
            held = beat if valid and not ready else None
            if valid and len(seen.tdata) == traffic.frames:
                seen.faults.append(f"an extra beat came out at clock {clock}")
                return seen
            if valid and ready:
                tdata.append(beat[0])
                tuser.append(beat[1])
                if beat[2] or len(tdata) > traffic.patience:
                    seen.tdata.append(tdata)
                    seen.tuser.append(tuser)
                    seen.finished.append(clock)
                    tdata, tuser = [], []
        return seen


@cocotb.test()
async def run_job(dut: Any) -> None:
    job = Path(os.environ[JOB_VARIABLE])
    traffics: list[Traffic] = pickle.loads(job.read_bytes())
    bench = Bench(dut, list(traffics[0].packets))
    job.with_suffix(".seen").write_bytes(pickle.dumps([await bench.run(traffic) for traffic in traffics]))
