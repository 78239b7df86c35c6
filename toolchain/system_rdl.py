"""A register map in SystemRDL 2.0."""

from collections.abc import Iterator
from textwrap import indent

from ..spec.blocks import Setting
from ..spec.register_map import Register, RegisterMap

_HEAD = """\
// Zonelight's registers. Generated for one panel file; do not edit.

// To reach an entry of a register that has several, first write its number to host.index.
property zonelight_entries { type = longint unsigned; component = reg; };
// A write waits for one to host.apply.
property zonelight_staged { type = boolean; component = reg; };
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

_ACCESS = {
    "setting": "sw = rw; hw = r;",
    "table": "sw = w; hw = r; swmod;",
    "reading": "sw = r; hw = w;",
    "command": "sw = w; hw = r; swmod;",
    "constant": "sw = r; hw = na;",
}


def system_rdl(registers: RegisterMap) -> str:
    """An `addrmap` with a `regfile` for each block. Every register has one field, `value`."""
    body = ['name = "Zonelight";\n', "default regwidth = 32;\n", "default accesswidth = 32;\n"]
    return _HEAD + _component("addrmap zonelight", [*body, *_blocks(registers)], "")


def _blocks(registers: RegisterMap) -> Iterator[str]:
    constants = {f"host.{name}": value for name, value in registers.identity.items()}
    for name, block in registers.blocks.items():
        if own := registers.of(name):
            base = block.addresses.base
            body = [_register(register, base, constants.get(register.name)) for register in own]
            place = f" {_identifier(name)} @ 0x{base:04X}"
            yield "\n" + _component("regfile", [_description(block.doc), *body], place)


def _register(register: Register, base: int, constant: int | None) -> str:
    member, bits = register.member, register.bits or 32
    first = member.value % (1 << bits) if isinstance(member, Setting) else constant
    access = _ACCESS[register.kind if constant is None else "constant"]
    field = f"field {{ {access}{' zonelight_signed;' * register.signed} }} value[{bits - 1}:0]"
    body = [
        _description(member.doc),
        f"zonelight_entries = {register.depth};\n" * bool(register.depth),
        "zonelight_staged;\n" * register.staged,
        field + ("" if first is None else f" = 0x{first:X}") + ";\n",
    ]
    place = f" {_identifier(member.name)} @ 0x{register.address - base:02X}"
    return _component("reg", body, place)


def _component(kind: str, body: list[str], place: str) -> str:
    return f"{kind} {{\n{indent(''.join(body), '  ')}}}{place};\n"


def _identifier(name: str) -> str:
    return "\\" * (name in _KEYWORDS.split()) + name


def _description(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'desc = "{escaped}";\n'
