"""How many random faults in a small core's netlist the scenarios of `cosim` catch.

    python benchmarks/mutants.py

Yosys's `mutate` picks the faults: a bit of a cell's port is inverted, stuck, or inverted under another bit. All go into
one netlist, where a port selects one, so it is compiled once. A fault that nothing catches goes to ABC (`berkeley-abc`
on Debian). It counts as equivalent only if ABC proves that no input can ever show it in a valid beat, in a handshake
or in a RAM's reads and writes.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import dprime
from dprime.fpga.toolchain import ToolCall, run_steps
from dprime.golden._support.progress import silent
from dprime.hw.export.verilog import module_name, verilog_text
from dprime.sim.cosim.harness import run_harness
from dprime.sim.cosim.judging import Scenario
from dprime.sim.cosim.scenarios import Script
from dprime.sim.cosim.traffic import Traffic

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from random_lattices import random_lattice

SELECTOR, SELECTOR_BITS = "mutant", 16
PROOF = "miter sound.blif faulty.blif; &get; &scl; &lcorr; &scorr; &put; dprove"
STEP_PROOF = "read_blif step.blif; strash; orpos; scleanup; pdr"
ABC = next(filter(None, map(shutil.which, ("berkeley-abc", "yosys-abc", "abc"))), None)


def small_plan() -> dprime.Plan:
    """Two levels, a folded Z and shared datapaths, so that every block of a large core is there."""
    lattice = random_lattice(11, 2, 4)
    warnings.simplefilter("ignore")  # this arithmetic is meant to saturate often, and not to decode well
    level = dprime.LevelConfig(llr_step=0.25, max_iterations=20)
    config = dprime.FixedConfig(sigma=round(lattice.sigma(1.4), 4), levels=(level, level))
    return dprime.Plan(lattice, config, lanes=[2, 2], samples_per_beat=2, contexts=2)


def yosys(folder: Path, sources: dict[str, str], script: list[str], products: list[str]) -> list[str]:
    step = ToolCall("Yosys", "yosys", ["-s", "script.ys"])
    run_steps(sources | {"script.ys": "\n".join(script) + "\n"}, [step], products, folder, silent)
    return [(folder / name).read_text() for name in products]


def mutated(source: str, top: str, count: int, seed: int, folder: Path) -> tuple[list[str], str, str]:
    """The faults, and the netlist with all of them: as Verilog, and as gates with its large RAMs cut out."""
    netlist, listed = yosys(
        folder,
        {"core.v": source},
        [
            f"read_verilog core.v; hierarchy -top {top}; setattr -unset keep; setattr -mod -unset keep_hierarchy",
            "proc; flatten; opt -nodffe -nosdff; wreduce; opt -fine -nodffe -nosdff; memory_collect",
            "pmuxtree",  # a fault could select two inputs at once, which has no defined result
            "setundef -zero; opt_clean -purge; rename -enumerate -pattern cell_% t:*; write_rtlil netlist.il",
            # Registers and memories are reached through the cells around them, which leaves the clock alone.
            f"mutate -list {count} -seed {seed} -o faults.ys t:* t:$dff t:$mem_v2 %u %d",
        ],
        ["netlist.il", "faults.ys"],
    )
    faults = [line.split(" -src")[0] for line in listed.splitlines()]
    verilog, gates = yosys(
        folder,
        {"netlist.il": netlist},
        [
            "read_rtlil netlist.il",
            *(f"{fault} -ctrl {SELECTOR} {SELECTOR_BITS} {at}" for at, fault in enumerate(faults, 1)),
            "opt_clean; write_verilog -noattr mutants.v",
            "memory_map -rom-only; memory_map r:SIZE<=8; expose -evert t:$mem_v2",
            "techmap; dffunmap; setundef -zero -undriven -init; aigmap; opt_clean -purge; write_blif mutants.blif",
        ],
        ["mutants.v", "mutants.blif"],
    )
    return faults, verilog, gates


def trial(verilog: str, top: str, scenarios: list[Scenario], mutant: int) -> tuple[str | None, list[int]]:
    """The first scenario that fails, and the clock on which each frame before it finished."""
    clocks: list[int] = []

    def selected(traffic: Traffic) -> Traffic:
        prelude = traffic.prelude and selected(traffic.prelude)
        return replace(traffic, settings=traffic.settings | {SELECTOR: mutant}, prelude=prelude)

    for part in (scenarios[:1], scenarios[1:]):  # most fail at once
        seen = run_harness(verilog, top, [selected(scenario.traffic) for scenario in part], optimised=True)
        for scenario, observed in zip(part, seen, strict=False):
            if any(scenario.mismatches(observed)):
                return re.sub(r"\d+", "N", scenario.name), clocks
            clocks += observed.finished
    return None, clocks


def abc(script: str, seconds: int, folder: Path) -> str:
    command = ["prlimit", f"--cpu={seconds}", str(ABC), "-c", script]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


def select(gates: str, mutant: int, path: Path) -> None:
    """Write the gates with the selector tied to `mutant`."""
    head, body = gates.removesuffix(".end\n").split("\n.outputs", 1)
    tied = (f".names {SELECTOR}[{bit}]\n" + "1\n" * (mutant >> bit & 1) for bit in range(SELECTOR_BITS))
    head = re.sub(rf" {SELECTOR}\[\d+\]", "", head)
    path.write_text(f"{head}\n.outputs{body}{''.join(tied)}.end\n")


def where_it_counts(gates: str) -> str:
    """With outputs that are zero where they mean nothing: a beat that is not valid, or a write that is not enabled."""
    line = next(line for line in gates.splitlines() if line.startswith(".outputs"))
    outputs, logic = line.split()[1:], ""
    for place, name in enumerate(list(outputs)):
        if written := re.match(r"(.*WR_)(ADDR|DATA)\b", name):
            enables = [each for each in line.split() if each.startswith(f"{written[1]}EN")]
        elif re.match(r"m_axis_t(data|user|last)", name):
            enables = ["m_axis_tvalid"]
        else:
            continue
        outputs[place] = f"counted_{name}"
        logic += f".names {name} {' '.join(enables)} counted_{name}\n"
        logic += "".join(f"1{'-' * at}1{'-' * (len(enables) - at - 1)} 1\n" for at in range(len(enables)))
    return gates.replace(line, " ".join([".outputs", *outputs])).removesuffix(".end\n") + logic + ".end\n"


def one_step(sound: str, faulty: str) -> str:
    """The sound circuit, whose outputs tell where the faulty logic would leave it in the next clock.

    If none can ever be 1, the two are equivalent. That takes only one copy of the state, so it is the easier proof.
    """
    lines = [
        line.split() for line in sound.splitlines() if line.startswith((".inputs", ".latch", ".outputs"))
    ]
    latches = [words for words in lines if words[0] == ".latch"]
    shared = {*lines[0][1:], *(words[2] for words in latches)}
    watched = [*lines[1][1:], *(words[1] for words in latches)]

    def renamed(name: str) -> str:
        return name if name in shared else f"faulty_{name}"

    logic = re.sub(
        r"(?m)^\.names (.*)",
        lambda found: ".names " + " ".join(map(renamed, found[1].split())),
        faulty[faulty.index(".names") :],
    )
    differences = "".join(f".names {name} {renamed(name)} differs_{name}\n01 1\n10 1\n" for name in watched)
    outputs = ".outputs " + " ".join(f"differs_{name}" for name in watched)
    return re.sub(r"(?m)^\.outputs.*", lambda _: outputs, sound).removesuffix(".end\n") + differences + logic


def prover(gates: str, folder: Path) -> Callable[[int, int], bool]:
    """Whether a mutant is proved equivalent within some seconds."""
    (folder / "all.blif").write_text(gates)
    abc("read_blif all.blif; strash; write_blif small.blif", 600, folder)
    gates = where_it_counts((folder / "small.blif").read_text().replace("\\\n", ""))
    select(gates, 0, folder / "sound.blif")
    sound = (folder / "sound.blif").read_text()

    def proved(mutant: int, seconds: int) -> bool:
        select(gates, mutant, folder / "faulty.blif")
        (folder / "step.blif").write_text(one_step(sound, (folder / "faulty.blif").read_text()))
        proofs = (abc(script, limit, folder) for script, limit in ((STEP_PROOF, 1), (PROOF, seconds)))
        return any(
            re.search(r"(?m)^(Networks are equivalent|UNSATISFIABLE|Property proved)", text)
            for text in proofs
        )

    return proved


def main(folder: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mutants", type=int, default=400)
    parser.add_argument("--seed", type=int, default=3, help="of the faults")
    parser.add_argument("--core", default="decoder")
    parser.add_argument("--frames", type=int, default=200, help="as in cosim")
    parser.add_argument(
        "--proof-seconds", type=int, default=10, help="of CPU time for each; 0 tries no proof"
    )
    parser.add_argument(
        "--only", type=int, nargs="+", help="the numbers of the mutants to try, such as survivors"
    )
    args = parser.parse_args()

    plan = small_plan()
    top = module_name(plan, args.core)
    faults, verilog, gates = mutated(verilog_text(plan, args.core), top, args.mutants, args.seed, folder)
    scenarios = Script(plan, args.core, seed=0, vnr_db=1.6).suite(args.frames)
    failed, sound_clocks = trial(verilog, top, scenarios, 0)
    if failed:
        sys.exit(f"the netlist fails {failed} without any fault")

    proved = prover(gates, folder) if ABC and args.proof_seconds else None
    if proved and not proved(0, args.proof_seconds):
        sys.exit("ABC cannot prove the netlist equal to itself")

    caught: Counter[str] = Counter()
    equivalent = retimed = 0
    tried = args.only or range(1, len(faults) + 1)
    for mutant in tried:
        fault = faults[mutant - 1]
        scenario, clocks = trial(verilog, top, scenarios, mutant)
        if scenario:
            # The prover must not clear a fault that shows.
            if proved and scenario not in caught and len(caught) < 3 and proved(mutant, args.proof_seconds):
                sys.exit(f"a fault was both caught and proved harmless: {fault}")
            caught[scenario] += 1
        elif clocks != sound_clocks:
            retimed += 1
            print(
                f"survived, in {sum(clocks) / sum(sound_clocks):.3f} times the clocks: {mutant}: {fault}",
                flush=True,
            )
        elif proved and proved(mutant, args.proof_seconds):
            equivalent += 1
        else:
            print(f"survived: {mutant}: {fault}", flush=True)
    for scenario, count in caught.most_common():
        print(f"{count:4} caught first {scenario}")
    rest = len(tried) - equivalent
    print(
        f"{len(tried)} mutants, {equivalent} proved equivalent; "
        f"{caught.total()} of the other {rest} caught ({100 * caught.total() / rest:.1f} %); "
        f"{retimed} survivors give the right beats on other clocks"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
