"""Multilevel LDPC lattices, from parity-check matrices to verified FPGA hardware."""

from importlib import import_module
from typing import Any

# Loaded on first use, so that `dprime --help` does not wait for Numba.
_HOMES = {
    "DprimeError": "golden.errors",
    "FixedConfig": "golden.decode.config",
    "Lattice": "golden.lattice",
    "LevelConfig": "golden.decode.config",
    "NestedCode": "golden.shaping.nested",
    "design_coupled": "golden.coupled.design",
    "design_irregular": "golden.design.irregular",
    "design_lda": "golden.lda.design",
    "design_peg": "golden.design.peg",
    "design_qc": "golden.design.qc",
    "export_lattice": "golden.formats.exporting",
    "import_lattice": "golden.formats.importing",
    "Plan": "hw.plan",
    "cosimulate": "sim.cosim.session",
    "write_verilog": "hw.export",
    "load": "golden.lattice_file",
    "loss_db": "sim.results",
    "plot_results": "sim.plot",
    "read_results": "sim.results_file",
    "simulate": "sim.engine",
    "save": "golden.lattice_file",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dprime' has no attribute {name!r}")
    return getattr(import_module(f"dprime.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
