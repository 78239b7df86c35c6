"""A reference model of the bus rig's registers, written from the register map alone."""

from ...spec.blocks import Command, Setting, Table
from ...spec.register_map import Status
from .bus_hosts import Access, Reply
from .bus_rig import MAP, SYSTEM_BLOCK, VIDEO_BLOCK

_BY_WORD = {register.word: register for register in MAP}


class Reference:
    """Predicts the reply to each access. `values` holds the readable registers, except arrays."""

    def __init__(self) -> None:
        self.values = {f"host.{name}": value for name, value in MAP.identity.items()}
        self.values |= {"host.pending": 0, f"{SYSTEM_BLOCK}.gone": 0, f"{VIDEO_BLOCK}.gone": 0}
        self._tables = {
            name: MAP.blocks[name].table("table").values.tolist()
            for name in (SYSTEM_BLOCK, VIDEO_BLOCK)
        }
        self.reset_system()

    def reset_system(self) -> None:
        """Apply a reset of the system domain, which restores the settings but keeps the tables."""
        self.values |= {"host.uart_errors": 0, f"{SYSTEM_BLOCK}.gone": 0}
        for register in MAP:
            if isinstance(register.member, Setting):
                self.values[register.name] = register.member.value % (1 << register.bits)

    @property
    def staged_settings(self) -> int:
        """The value that the rig's `active` takes once the present settings have been applied."""
        return self.values[f"{VIDEO_BLOCK}.wide"] | self.values[f"{VIDEO_BLOCK}.signed"] << 32

    def serve(self, access: Access) -> Reply:
        """Carry out an access and return its reply. A write or a refusal replies with data 0."""
        register, data = _BY_WORD.get(access.word), access.data
        if register is None or (register.depth and access.index >= register.depth):
            return Reply(Status.REFUSED, 0)
        if data is None and register.readable:
            if register.depth:
                return Reply(Status.DONE, self._tables[register.block][access.index])
            return Reply(Status.DONE, self.values[register.name])
        if data is None or not register.writable or access.bytes != 0b1111:
            return Reply(Status.REFUSED, 0)
        if isinstance(register.member, Table):
            self._tables[register.block][access.index] = data % (1 << register.bits)
        elif not isinstance(register.member, Command):
            self.values[register.name] = data % (1 << register.bits)
        elif register.block != "host":
            self.values[f"{register.block}.gone"] = (
                self.values[f"{register.block}.gone"] + 1
            ) % 256
        return Reply(Status.DONE, 0)
