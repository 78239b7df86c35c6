"""Writes a register map as a C header for host programs, and as tables for the manual."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from textwrap import fill

from ..spec.blocks import Setting, Table
from ..spec.register_map import Register, RegisterMap
from .markdown import table

_NUMBER = re.compile(r"(\d+)")

_HEADER = """\
/* Zonelight's registers. Generated for one panel file; do not edit.
 *
 * Each name is the byte offset of a 32-bit register. To reach an entry of one that has a _DEPTH,
 * first write the entry's number to ZONELIGHT_HOST_INDEX. Settings marked "staged" wait for a
 * write to ZONELIGHT_HOST_APPLY. Define ZONELIGHT_TABLES to have the contents of the tables.
 */
#ifndef ZONELIGHT_H
#define ZONELIGHT_H

#include <stdint.h>
"""


def c_header(registers: RegisterMap, sizes: Mapping[str, int] | None = None) -> str:
    """A header with each register's address, width, depth and default as macros.

    The tables' contents follow as arrays, which a program gets by defining ZONELIGHT_TABLES.
    `sizes` adds macros that are not registers.
    """
    lines, tables, identity = [_HEADER], [], registers.identity
    for register in registers:
        member, name = register.member, f"zonelight_{register.block}_{register.member.name}"
        macros = {"": f"0x{register.address:04X}u", "_BITS": register.bits or None}
        macros["_DEPTH"] = register.depth
        if isinstance(member, Setting):
            macros["_DEFAULT"] = f"({member.value})"
        if register.block == "host" and member.name in identity:
            macros["_VALUE"] = f"0x{identity[member.name]:X}u"
        comment = f"{_describe(register)}. {member.doc}".replace("*/", "* /")
        lines.append(fill(f"/* {comment} */", 100, subsequent_indent=" * "))
        lines += [f"#define {name.upper()}{end} {text}" for end, text in macros.items() if text]
        lines.append("")
        if isinstance(member, Table):
            entries = fill(", ".join(map(str, member.values)), 100)
            kind = "int32_t" if member.signed else "uint32_t"
            tables.append(f"static const {kind} {name}[] = {{\n{entries}\n}};")
    for name, size in (sizes or {}).items():
        lines += ["/* A size, not a register. */", f"#define ZONELIGHT_{name} {size}u", ""]
    return "\n".join([*lines, "#ifdef ZONELIGHT_TABLES", *tables, "#endif", "", "#endif", ""])


def markdown(*maps: RegisterMap) -> str:
    """A section for each block, with a table of its registers, from the first map that has it.

    The text of docs/reference/registers.md explains the notation.
    """
    owners = {name: registers for registers in reversed(maps) for name in registers.blocks}
    head = ("Address", "Name", "Kind, format (default)", "Meaning")
    sections = []
    for name in sorted(owners, key=lambda name: owners[name].blocks[name].addresses.base):
        rows = (_row(list(alike)) for _, alike in groupby(owners[name].of(name), _likeness))
        sections.append(f"### `{name}`\n\n{owners[name].blocks[name].doc}\n\n{table(head, rows)}")
    return "\n".join(sections)


def _likeness(register: Register) -> tuple[object, ...]:
    """Neighbours share a row if they differ only in name, default and a number in their meaning."""
    return _kind(register), register.member.since, _NUMBER.split(register.member.doc)[::2]


def _kind(register: Register) -> str:
    """For example, `staged u8` or `table s12[128]`."""
    kind = "staged" if register.staged else register.kind
    if not register.bits:
        return kind
    entries = f"[{register.depth}]" if register.depth else ""
    return f"{kind} {'s' if register.signed else 'u'}{register.bits}{entries}"


def _row(alike: list[Register]) -> list[str]:
    """One row for a run of alike registers. Whatever differs among them is listed in order."""
    first, members = alike[0], [register.member for register in alike]
    addresses = [f"0x{register.address:04X}" for register in alike]
    if len(alike) > 1 and all(register.word == first.word + n for n, register in enumerate(alike)):
        addresses = [f"{addresses[0]}\N{EN DASH}{addresses[-1]}"]
    version = f"<sup>{first.member.since}</sup>" * (first.member.since > 1)
    names = ", ".join(f"`{member.name}`{version}" for member in members)
    defaults = [str(member.value) for member in members if isinstance(member, Setting)]
    kind = f"{_kind(first)} ({_listed(defaults)})" if defaults else _kind(first)
    pieces = zip(*(_NUMBER.split(member.doc) for member in members), strict=True)
    return [", ".join(addresses), names, kind, "".join(map(_listed, pieces))]


def _listed(texts: Sequence[str]) -> str:
    return texts[0] if len(set(texts)) == 1 else ", ".join(texts)


def _describe(register: Register) -> str:
    """The kind of a register in words, for its comment in the C header."""
    since = register.member.since
    words = [register.kind] + ["signed"] * register.signed + ["staged"] * register.staged
    return ", ".join(words + [f"map {since}"] * (since > 1))
