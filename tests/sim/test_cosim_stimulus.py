"""The scenarios must notice a core that reads a bit it should ignore, or ignores one it should read."""

import re
from dataclasses import replace

import numpy as np
import pytest
from random_lattices import random_lattice

from dprime import FixedConfig, Plan, cosimulate, load
from dprime.hw.coset import check_node
from dprime.hw.export.stimuli import stimulus
from dprime.hw.export.verilog import verilog_text
from dprime.sim.cosim.harness import run_harness
from dprime.sim.cosim.scenarios import Script

pytestmark = pytest.mark.slow

# Each fault is switched on by a port of its own, so that all share one compiled simulator.
FAULTY_PORTS = {
    "module dprime_decoder (": "module dprime_decoder (lost, sign_from, eager,",
    "  // Rising edge": "  input [15:0] lost, sign_from;\n  input eager;",
    ".max_iterations(max_iterations)": ".max_iterations(max_iterations & ~lost)",
    ".s_axis_tdata(s_axis_tdata)": (
        ".s_axis_tdata({s_axis_tdata[15:10], sign_from ? |(s_axis_tdata & sign_from) : s_axis_tdata[9], "
        "s_axis_tdata[8:0]})"
    ),
    ".s_axis_tlast(s_axis_tlast)": ".s_axis_tlast(s_axis_tlast || eager && was_last)",
    "  dprime_decoder_core core (": (
        "  reg was_last = 0;\n  always @(posedge clk) was_last <= s_axis_tlast && !s_axis_tvalid && !rst;\n"
        "  dprime_decoder_core core ("
    ),
}


@pytest.fixture(scope="module")
def plan():
    lattice = random_lattice(11, 2, 4)
    config = FixedConfig.default(lattice)
    config = replace(config, levels=tuple(replace(level, max_iterations=6) for level in config.levels))
    return Plan(lattice, config, lanes=2, samples_per_beat=1, contexts=2)


@pytest.fixture(scope="module")
def caught(plan):
    source = verilog_text(plan)
    for sound, faulty in FAULTY_PORTS.items():
        source = source.replace(sound, faulty, 1)
        assert faulty in source
    suites = {frames: Script(plan, "decoder", 0, 3).suite(frames) for frames in (4, 24, 48)}

    def run(frames, among="", lost=0, sign_from=0, eager=0):
        def switched(traffic):
            settings = traffic.settings | {"lost": lost, "sign_from": sign_from, "eager": eager}
            return replace(traffic, settings=settings, prelude=traffic.prelude and switched(traffic.prelude))

        scenarios = [scenario for scenario in suites[frames] if among in scenario.name]
        seen = run_harness(source, "dprime_decoder", [switched(each.traffic) for each in scenarios])
        return any(any(each.mismatches(observed)) for each, observed in zip(scenarios, seen, strict=False))

    return run


def test_the_core_passes_with_its_faults_switched_off(caught):
    assert not caught(48)


def test_a_sign_taken_from_any_padding_bit_is_caught(caught):
    assert [bit for bit in range(10, 16) if not caught(4, sign_from=1 << bit)] == []


def test_a_tlast_read_without_tvalid_is_caught(caught):
    assert caught(24, eager=1)


def test_any_lost_bit_of_the_limits_is_caught(caught):
    assert [bit for bit in range(16) if not caught(48, "with a limit of", lost=1 << bit)] == []
    assert caught(24, lost=0x00E0) and caught(24, lost=0xE000)


def test_a_single_lane_without_saturation_is_caught(monkeypatch, tmp_path):
    plan = Plan(load("qc-small"), lanes=4)
    sound, lane = verilog_text(plan), "dprime_decoder_core_lane0"
    monkeypatch.setattr(check_node, "saturate", lambda total, width: total[:width].as_signed())
    wrapping = re.search(rf"module {lane}\(.*?endmodule", verilog_text(plan), re.DOTALL)[0]
    source, count = re.subn(rf"  {lane} (?=lane_1 )", "  wrapping ", sound)
    assert count == 1
    (tmp_path / "core.v").write_text(source + wrapping.replace(lane, "wrapping"))
    assert cosimulate(
        plan, frames=48, fast=True, timed=False, files={"decoder": tmp_path / "core.v"}
    ).mismatches


def test_trapped_frames_fail_one_or_two_checks_of_each_level(plan):
    words = stimulus(plan, "decoder", 0, range(20), ["trapped"] * 20, 30)["s_axis"]
    points = np.rint(words / 64).astype(int)
    for code in plan.lattice.levels:
        failed = (code.matrix @ (points % (2 << code.level)).T >> code.level & 1).sum(axis=0)
        assert set(failed) == {1, 2}
