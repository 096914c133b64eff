# amaranth: UnusedElaboratable=no
"""A core as Verilog-2005."""

import gc
import re
from typing import NamedTuple

from amaranth.back import verilog
from amaranth.lib import wiring

from dprime.hw.blocks.replicas import Library
from dprime.hw.cores.axi import AxiCore
from dprime.hw.export.ports import Port, by_position, ports_of
from dprime.hw.export.rendering import render
from dprime.hw.plan import Plan

_WAKE = r"\\\$auto\$verilog_backend\S+ "
_EDITS = (
    # Yosys wakes combinational blocks at time zero by a register's first value. In SystemVerilog a value in the
    # declaration is no event, so the blocks would sleep and give X.
    (rf"  reg {_WAKE} = 0;\n", r"  reg \\$wake ;\n  initial \\$wake = 0;\n"),
    (_WAKE, r"\\$wake "),
    # A RAM's initial values are most of the text, and no design needs them.
    (r"(no_rw_check[^;]*;\n)  initial begin\n(?:.*\n)*?  end\n", r"\1"),
    # Quartus's spelling. Its names for kinds of RAM differ by family, so that choice is left to it.
    (r"  \(\* no_rw_check = 1 \*\)\n", r'  (* ramstyle = "no_rw_check" *)\n\g<0>'),
    # These sit on other names for registers, and repeat their initial values.
    (r"  \(\* init = .*\n", ""),
    # Wires without bits, which nothing uses.
    (r"  wire \[-1:0\] .*\n", ""),
)


class CoreSource(NamedTuple):
    text: str
    ports: list[Port]


def module_name(plan: Plan, core: str) -> str:
    return f"{plan.prefix}_{core}"


def _modules(design: wiring.Component, name: str, library: Library | None = None) -> str:
    # Elaboration makes millions of objects that all stay alive, and looking for garbage takes a third of its time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        text = verilog.convert(design, name=name, platform=library, emit_src=False, strip_internal_attrs=True)
    finally:
        if collecting:
            gc.enable()
    return text[text.index("module ") :]  # Yosys's banner holds a path of the machine that built it


def convert(design: wiring.Component, name: str) -> str:
    """Any component as the same bytes on every run."""
    library = Library(name)
    text = _modules(design, name, library)
    text += "".join(_modules(block, module) for module, block in library.modules.items())
    for pattern, replacement in _EDITS:
        text = re.sub(pattern, replacement, text)
    return text


def verilog_text(plan: Plan, core: str = "decoder", *, aresetn: bool = False) -> str:
    """The Verilog of `plan`'s `core`: a readable top level, and then the generated modules.

    With `aresetn`, an active-low reset of that name takes the place of `rst`. Both are synchronous.
    Only hashes name the lattice, so no user's text reaches the source.
    """
    return core_source(plan, core, aresetn).text


def core_source(plan: Plan, core: str, aresetn: bool) -> CoreSource:
    design, module = AxiCore(plan, core), module_name(plan, core)
    ports = ports_of(design, aresetn)
    top = render(
        "top.v",
        module=module,
        lattice=plan.lattice.digest,
        config=plan.config.digest,
        ports=ports,
        header=by_position(ports),
        streams={name: packing.describe() for name, packing in design.interface.streams.items()},
    )
    return CoreSource(top + convert(design, f"{module}_core"), ports)


def rom_names(text: str) -> list[str]:
    """The memories of a Verilog `text` whose contents come from their initial values."""
    return sorted(set(re.findall(r"reg (?:\[\d+:0\] )?\\?(\S+) +\[\d+:0\];\n  initial begin", text)))
