# amaranth: UnusedElaboratable=no
"""A program written against a release keeps working: names, parameters, flags and ports may only be added."""

import json
import re
from importlib import import_module
from pathlib import Path

import pytest
from random_lattices import random_lattice
from released import surface

import dprime
from dprime.hw.export.verilog import verilog_text

RELEASED = json.loads((Path(__file__).parent / "c7b0741" / "surface.json").read_text())
HEADERS = json.loads((Path(__file__).parent / "c7b0741-more" / "port-order.json").read_text())


def broken_parameters(old, new):
    """Old parameters that a call can no longer give as before, and new ones that it would have to give."""
    old, new = ({text.split()[0]: text.split(maxsplit=2)[1:] for text in texts} for texts in (old, new))
    forwards = any(kind == "VAR_KEYWORD" for kind, *_ in new.values())
    for position, (name, (kind, *default)) in enumerate(old.items()):
        if kind.startswith("VAR") or (kind == "KEYWORD_ONLY" and name not in new and forwards):
            continue
        if name not in new or (kind != "KEYWORD_ONLY" and list(new).index(name) != position):
            yield name
        elif new[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield name
        elif default and new[name][1:] not in (default, ["None"], ["..."]):
            yield name
    yield from (
        name for name, rest in new.items() if name not in old and rest[0][:3] != "VAR" and not rest[1:]
    )


def test_the_comparison_of_parameters_notices_each_kind_of_break():
    old = ["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD 1"]
    assert list(broken_parameters(old, [*old, "c KEYWORD_ONLY 2"])) == []
    assert list(broken_parameters(old, [*old, "c KEYWORD_ONLY"])) == ["c"]
    assert list(broken_parameters(old, old[::-1])) == ["a", "b"]
    assert list(broken_parameters(old, [old[0], "b POSITIONAL_OR_KEYWORD 2"])) == ["b"]
    assert list(broken_parameters(old, [old[0], "b KEYWORD_ONLY 1"])) == ["b"]


def test_released_names_keep_their_members_and_parameters():
    broken = []
    for path, old in RELEASED["names"].items():
        module, name = path.split(":")
        new = surface.describe(getattr(import_module(module), name))
        broken += [f"{path}.{member}" for member in old.keys() - new.keys()]
        for member in old.keys() & new.keys():
            broken += [f"{path}.{member}({name})" for name in broken_parameters(old[member], new[member])]
    assert broken == []


def test_released_commands_keep_their_flags():
    commands = surface.flags()
    for command, old in RELEASED["commands"].items():
        new = commands[command]
        assert new["positional"] >= old["positional"], command
        for flag, was in old["flags"].items():
            now = new["flags"][flag]
            assert now["takes_value"] == was["takes_value"], (command, flag)
            assert now["choices"] is None or set(was["choices"]) <= set(now["choices"]), (command, flag)
        required = [{flag for flag, its in each["flags"].items() if its["required"]} for each in (old, new)]
        assert required[1] <= required[0], command


@pytest.mark.parametrize("core", RELEASED["ports"])
def test_released_cores_keep_their_ports(core):
    assert surface.ports(*core.split(":")) == RELEASED["ports"][core]


@pytest.mark.parametrize("core", HEADERS)
def test_released_designs_may_connect_ports_by_position(core):
    text = verilog_text(dprime.Plan(random_lattice(0, 2, 1)), core)
    assert (
        re.findall(r"\w+", re.search(rf"module dprime_{core} \((.*?)\);", text, re.DOTALL)[1])
        == HEADERS[core]
    )
