"""Writes a register map in SystemRDL 2.0, the input format of register tools such as PeakRDL."""

from collections.abc import Iterator
from textwrap import indent

from ..spec.blocks import Setting
from ..spec.register_map import Register, RegisterMap

_HEAD = """\
// Zonelight's registers. Generated for one panel file; do not edit.

// The register has this many entries. Write an entry's number to host.index before accessing it.
property zonelight_entries { type = longint unsigned; component = reg; };
// A value written to the register takes effect only after a write to host.apply.
property zonelight_staged { type = boolean; component = reg; };
// The field is a two's complement number.
property zonelight_signed { type = boolean; component = field; };

"""

_KEYWORDS = """
    abstract accesstype addressingtype addrmap alias all alternate bit boolean bothedge byte compact
    component componentwidth constraint default encode enum external false field fullalign hw inside
    int internal level longint mem na negedge nonsticky number onreadtype onwritetype posedge
    precedencetype property r rclr real ref reg regalign regfile rset ruser rw rw1 shortint
    shortreal signal signed string struct sw this true type unsigned w w1 wclr with within woclr
    woset wot wr wset wuser wzc wzs wzt
"""
"""SystemRDL's reserved words, which need a backslash when they are used as names."""

_ACCESS = {
    "setting": "sw = rw; hw = r;",
    "table": "sw = w; hw = r; swmod;",
    "reading": "sw = r; hw = w;",
    "command": "sw = w; hw = r; swmod;",
    "constant": "sw = r; hw = na;",
}
"""The software and hardware access properties of each kind of register."""


def system_rdl(registers: RegisterMap) -> str:
    """The map as one `addrmap`, with a `regfile` per block and one field, `value`, per register."""
    body = ['name = "Zonelight";\n', "default regwidth = 32;\n", "default accesswidth = 32;\n"]
    return _HEAD + _component("addrmap zonelight", [*body, *_blocks(registers)], "")


def _blocks(registers: RegisterMap) -> Iterator[str]:
    constants = {f"host.{name}": value for name, value in registers.identity.items()}
    for name, block in registers.blocks.items():
        if members := registers.of(name):
            base = block.addresses.base
            body = [_register(register, base, constants.get(register.name)) for register in members]
            instance = f" {_identifier(name)} @ 0x{base:04X}"
            yield "\n" + _component("regfile", [_description(block.doc), *body], instance)


def _register(register: Register, base: int, constant: int | None) -> str:
    """One `reg`, addressed from its block's `base`. `constant` is an identity register's value."""
    member, bits = register.member, register.bits or 32
    reset_value = member.value % (1 << bits) if isinstance(member, Setting) else constant
    access = _ACCESS[register.kind if constant is None else "constant"]
    field = f"field {{ {access}{' zonelight_signed;' * register.signed} }} value[{bits - 1}:0]"
    body = [
        _description(member.doc),
        f"zonelight_entries = {register.depth};\n" * bool(register.depth),
        "zonelight_staged;\n" * register.staged,
        field + ("" if reset_value is None else f" = 0x{reset_value:X}") + ";\n",
    ]
    instance = f" {_identifier(member.name)} @ 0x{register.address - base:02X}"
    return _component("reg", body, instance)


def _component(kind: str, body: list[str], instance: str) -> str:
    """A SystemRDL component definition, followed by its instance name and address, if any."""
    return f"{kind} {{\n{indent(''.join(body), '  ')}}}{instance};\n"


def _identifier(name: str) -> str:
    return "\\" * (name in _KEYWORDS.split()) + name


def _description(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'desc = "{escaped}";\n'
