"""Running the cocotb bench on Verilog text."""

import logging
import os
import pickle
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from unittest import mock

from cocotb_tools.runner import Runner, get_runner

from dprime.sim.cosim.tools import VERILATOR_FLAGS, cached_build, failure, require, verilator_environment
from dprime.sim.cosim.traffic import Observed, Traffic

_WAVE_DEPTH = 4  # levels of hierarchy; the lanes below that would take gigabytes


def run_bench(
    source: str,
    top: str,
    traffics: Sequence[Traffic],
    simulator: str = "verilator",
    waves: Path | None = None,
) -> list[Observed]:
    """What the module `top` does with each of `traffics`. `waves` is a VCD file to write."""
    require(simulator)
    runner = get_runner(simulator)
    runner.log.setLevel(logging.ERROR)
    with verilator_environment(), mock.patch.dict(os.environ), tempfile.TemporaryDirectory() as scratch:
        os.environ.pop("PYTEST_CURRENT_TEST", None)  # or the runner would report to pytest by itself
        if waves and simulator == "icarus":
            os.environ["SIM_CMD_SUFFIX"] = "-vcd"  # comes after the runner's own choice of format
        with cached_build(source, top, simulator, str(bool(waves))) as (folder, finished):
            if not finished:
                _build(runner, folder, source, top, simulator, bool(waves))
        job, log = Path(scratch, "job"), folder / "run.log"
        job.write_bytes(pickle.dumps(list(traffics)))
        try:
            runner.test(
                "dprime.sim.cosim.bench",
                top,
                hdl_toplevel_lang="verilog",
                build_dir=folder,
                test_dir=scratch,
                extra_env={"DPRIME_COSIM_JOB": str(job)},
                waves=bool(waves) and simulator == "verilator",
                log_file=log,
            )
            observed: list[Observed] = pickle.loads(job.with_suffix(".seen").read_bytes())
        except (SystemExit, RuntimeError, OSError, subprocess.CalledProcessError):
            raise failure("the simulation", log) from None
        if waves:
            waves.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(Path(scratch, "dump.vcd"), waves)
        return observed


def _build(runner: Runner, folder: Path, source: str, top: str, simulator: str, waves: bool) -> None:
    files = {"core.v": source}
    if simulator == "verilator":
        # cocotb exposes every signal by default, which would forbid nearly all optimisation.
        files = {"ports.vlt": f'`verilator_config\npublic_flat_rw -module "{top}" -var "*"\n'} | files
        flags = [*VERILATOR_FLAGS, "--no-public-flat-rw", "--trace-depth", str(_WAVE_DEPTH)]
    else:
        flags = ["-g2005"]  # under later standards, combinational blocks do not run at time zero
        if waves:
            dump = f'$dumpfile("dump.vcd"); $dumpvars({_WAVE_DEPTH}, {top});'
            files["dump.v"] = f"module dump; initial begin {dump} end endmodule\n"
            flags += ["-s", "dump"]
    for name, text in files.items():
        (folder / name).write_text(text)
    try:
        runner.build(
            sources=[folder / name for name in files],
            hdl_toplevel=top,
            build_dir=folder,
            build_args=flags,
            timescale=("1ns", "1ns"),
            waves=waves and simulator == "verilator",
            always=True,
            log_file=folder / "build.log",
        )
    except (SystemExit, RuntimeError, subprocess.CalledProcessError):
        raise failure(f"compiling {top}", folder / "build.log") from None
