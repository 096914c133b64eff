import subprocess

from dprime.fpga.toolchain import find_tool


def run_yosys(folder, script):
    """Yosys's log of `script`, run in `folder`."""
    subprocess.run(
        [find_tool("yosys"), "-q", "-l", "yosys.log", "-p", script], cwd=folder, capture_output=True
    )
    return (folder / "yosys.log").read_text()
