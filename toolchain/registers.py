"""A register map as a C header and as a page of the manual."""

from collections.abc import Mapping
from textwrap import fill

from ..spec.blocks import Setting, Table
from ..spec.register_map import Register, RegisterMap
from .markdown import table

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
    """Offsets, widths and first values as macros, and on request the tables as arrays."""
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
        lines += [f"#define {name.upper()}{end} {it}" for end, it in macros.items() if it]
        lines.append("")
        if isinstance(member, Table):
            entries = fill(", ".join(map(str, member.values)), 100)
            kind = "int32_t" if member.signed else "uint32_t"
            tables.append(f"static const {kind} {name}[] = {{\n{entries}\n}};")
    for name, size in (sizes or {}).items():
        lines += ["/* A size, not a register. */", f"#define ZONELIGHT_{name} {size}u", ""]
    return "\n".join([*lines, "#ifdef ZONELIGHT_TABLES", *tables, "#endif", "", "#endif", ""])


def markdown(*maps: RegisterMap) -> str:
    """One section per block, with a table of its registers, from the first map that has it."""
    owners = {name: registers for registers in reversed(maps) for name in registers.blocks}
    head = ("Address", "Name", "Kind", "Bits", "Entries", "Default", "Meaning")
    return "\n".join(
        f"### `{name}`\n\n{owners[name].blocks[name].doc}\n\n"
        + table(head, map(_row, owners[name].of(name)))
        for name in sorted(owners, key=lambda name: owners[name].blocks[name].addresses.base)
    )


def _row(register: Register) -> list[object]:
    member = register.member
    return [
        *(f"0x{register.address:04X}", f"`{member.name}`", _describe(register)),
        *(register.bits or "", register.depth or ""),
        member.value if isinstance(member, Setting) else "",
        member.doc,
    ]


def _describe(register: Register) -> str:
    since = register.member.since
    words = [register.kind] + ["signed"] * register.signed + ["staged"] * register.staged
    return ", ".join(words + [f"map {since}"] * (since > 1))
