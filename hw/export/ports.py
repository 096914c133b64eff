"""A core's ports, grouped by interface. The top level, the datasheet, IP-XACT and LiteX all read this list."""

from typing import Literal, TypedDict

from amaranth.hdl import Shape
from amaranth.lib.wiring import In

from dprime.hw.cores.axi import AxiCore

_STREAM_SIGNALS = ("tdata", "tuser", "tlast", "tvalid", "tready")
_POSITIONS = (
    "s_axis_tvalid", "s_axis_syndrome_tdata", "s_axis_syndrome_tvalid", "m_axis_tready", "s_axis_tlast",
    "max_iterations", "clk", "rst", "aresetn", "s_axis_tready", "s_axis_syndrome_tready", "m_axis_tdata",
    "m_axis_tvalid", "m_axis_tlast", "m_axis_tuser", "s_axis_tdata", "s_axis_tuser",
)  # fmt: skip


class Port(TypedDict):
    """`interface` is "clock", "reset", a stream's name, or "other". `signal` is a stream's tdata, tvalid, ..."""

    name: str
    direction: Literal["in", "out"]
    bits: int
    interface: str
    signal: str | None


def ports_of(core: AxiCore, aresetn: bool) -> list[Port]:
    members = core.signature.members
    places: dict[str, tuple[str, str | None]] = {
        f"{stream}_{signal}": (stream, signal)
        for stream in core.interface.streams
        for signal in _STREAM_SIGNALS
        if f"{stream}_{signal}" in members
    }
    places |= {name: ("other", None) for name in members if name not in places}
    ports = [
        Port(name=name, direction="in", bits=1, interface=interface, signal=None)
        for name, interface in (("clk", "clock"), ("aresetn" if aresetn else "rst", "reset"))
    ]
    for name, (interface, signal) in places.items():
        bits, inward = Shape.cast(members[name].shape).width, members[name].flow == In
        ports.append(
            Port(
                name=name, direction="in" if inward else "out", bits=bits, interface=interface, signal=signal
            )
        )
    return ports


def by_position(ports: list[Port]) -> list[str]:
    """The names in the order of the module's header. A new port goes last, so that released designs still connect."""
    return sorted((port["name"] for port in ports), key=_POSITIONS.index)
