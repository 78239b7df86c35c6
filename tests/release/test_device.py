"""`zonelight device` talks to a board that was built from a release."""

from contextlib import nullcontext
from dataclasses import replace

import pytest

from support import release
from support.release import RELEASES, stored
from zonelight.cli import main
from zonelight.host import link
from zonelight.rtl.adjust import power as power_stage
from zonelight.spec.adjust import power
from zonelight.spec.blocks import Setting
from zonelight.spec.register_map import Status

PANEL = "panels/tables.toml"

each_release = pytest.mark.parametrize("commit", RELEASES)


class ReleasedBoard:
    """A link that answers from the snapshot alone, and refuses what that board would."""

    name = "port"

    def __init__(self, commit, panel):
        self.rows = stored(commit, "registers")[f"parallel: {panel}"]
        self.names = {row[0] // 4: name for name, row in self.rows.items()}
        identity = stored(commit, "exports")[f"parallel: {panel}"]["identity"]
        self.values = {f"host.{name}": value for name, value in identity.items()}
        self.written = set()

    def exchange(self, accesses):
        return [self.answer(*access) for access in accesses]

    def answer(self, word, entry, data):
        if word not in self.names:
            return link.Reply(Status.REFUSED, 0)
        name = self.names[word]
        _, kind, bits, depth, *_ = self.rows[name]
        wrong_way = kind in (("table", "command") if data is None else ("reading",))
        if wrong_way or (depth and entry >= depth):
            return link.Reply(Status.REFUSED, 0)
        if data is not None:
            self.written.add(name)
            self.values[name] = data % (1 << bits)
        return link.Reply(Status.DONE, self.values.get(name, 0))


@pytest.fixture
def panel():
    return PANEL


@pytest.fixture
def board(commit, panel, monkeypatch):
    board = ReleasedBoard(commit, panel)
    monkeypatch.setattr(link, "open_link", lambda port, panel: nullcontext(board))
    return board


@pytest.fixture
def device(board, panel, capsys):
    def run(*words, status=0):
        assert main(["device", "--port", "port", *release.panel_options(panel), *words]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


@pytest.fixture
def later_key(commit, monkeypatch):
    """As if the next map had added registers for `power_limit`, which has one, and for `baud`."""

    since = RELEASES[commit] + 1

    spec = power.POWER_STAGE

    def grown(panel):
        limit = Setting("later_limit", 8, round(100 * panel.backlight.power_limit), "", since=since)
        baud = Setting("later_baud", 32, panel.host.baud, "", since=since)
        return [*spec.registers(panel), limit, baud]

    offsets = {**spec.offsets, "later_limit": 0x78, "later_baud": 0x7C}
    later = replace(spec, registers=grown, offsets=offsets, size=0x80)
    monkeypatch.setattr(power_stage.Power, "spec", later)


@each_release
def test_it_is_recognised_and_read(commit, device, board):
    assert f"register map: {RELEASES[commit]}\n" in device("status")
    settings = [name for name, row in board.rows.items() if row[1] == "setting"]
    assert [line.split()[0] for line in device("get").splitlines()] == settings


@each_release
def test_the_panel_file_is_loaded_into_the_registers_that_it_has(device, board, later_key):
    assert "power.later_limit" in device("load").splitlines()[0]
    tables = {name for name, row in board.rows.items() if row[1] == "table"}
    assert tables - board.written == {"calibration.outputs", "correction.outputs"}
    assert board.values["power.limit"] == 0xFFFF


@pytest.mark.slow
@pytest.mark.parametrize(
    ("commit", "panel", "settings"),
    [(commit, *it.split(": ")) for commit in RELEASES for it in stored(commit, "retuned")],
)
def test_keys_reach_the_registers_that_they_reached(commit, panel, settings, device, board):
    board.values |= {name: -1 for name, row in board.rows.items() if row[1] == "setting"}
    board.values["colour.bank"] = 0  # so a new format goes to the tables of bank 1
    device("set", *settings.split())
    reached = set(stored(commit, "retuned")[f"{panel}: {settings}"])
    assert reached - {"colour.decode_0", "colour.tone_0"} <= board.written


@each_release
def test_a_register_is_written_and_applied(device, board):
    assert device("set", "--register", "power.limit=9") == "power.limit = 9\n"
    assert (board.values["power.limit"], board.written) == (9, {"power.limit", "host.apply"})


@each_release
def test_what_it_lacks_is_refused_by_name(commit, device, board, later_key):
    version = RELEASES[commit]
    cause = f"came with register map {version + 1}, and the board has map {version}"
    for words in (["get", "power.later_baud"], ["set", "--register", "power.later_limit=1"]):
        assert cause in device(*words, status=2)
    assert "host.baud: needs power.later_baud" in device("get", "host.baud", status=2)
    assert device("get", "backlight.power_limit") == "power.limit = 0\n"
    assert not board.written


@each_release
def test_a_board_of_another_panel_file_is_still_told_apart(device, board):
    board.values["host.fingerprint"] ^= 1
    assert "does not match the board" in device("status", status=2)
