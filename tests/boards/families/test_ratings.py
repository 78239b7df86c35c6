"""The checks of a board's netlist pass on the real designs, and fail on corrupted ones."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from amaranth.build import DiffPairsN, Resource, Subsignal

from support.boards import stub_design
from zonelight import ZonelightError
from zonelight.boards.catalogue import BOARDS, find_board
from zonelight.boards.families import family_of
from zonelight.boards.flow import flow
from zonelight.boards.netlist.cells import Cells, number

pytestmark = pytest.mark.slow

ULX3S = BOARDS["ulx3s"]


class Crossed(ULX3S.platforms[0]):
    """Its DVI pairs are wired the other way round."""

    resources = (
        *ULX3S.platforms[0].resources,
        Resource(
            "crossed",
            0,
            Subsignal("clk", DiffPairsN("A17", "B18", dir="o")),
            Subsignal("d", DiffPairsN("A16 A14 A12", "B16 C14 A13", dir="o")),
        ),
    )


DESIGNS = {
    "dvi": (ULX3S, 74.25),
    "slow dvi": (replace(ULX3S, platforms=[Crossed], dvi="crossed", banks={}), 40),
    "lvds": (ULX3S, 74.25, "video.output=lvds"),
    "ecpix5": (BOARDS["ecpix5"], 148.5),
    "own": (find_board(str(Path(__file__).parents[3] / "examples" / "my_board.py")), 33.26),
    "ice40": (BOARDS["icebreaker"], 9),
    "gowin": (BOARDS["tang_primer_20k"], 33.26),
}


@cache
def synthesised(name):
    design, _ = stub_design(*DESIGNS[name])
    with TemporaryDirectory() as folder:
        flow.synthesise(design, Path(folder))
        return design, Path(folder, "netlist.json").read_text()


def rater_of(name, **pinout):
    design, netlist = synthesised(name)
    family, cells = family_of(design.platform), Cells(json.loads(netlist)["modules"]["top"])
    constraints = design.files[family.pin_file]
    return family.rater(cells, constraints, design.platform, replace(design.pinout, **pinout))


def faults(rater):
    broken = [str(rating) for rating in rater.ratings() if rating.fatal]
    return "; ".join([*broken, *rater.wiring_faults()])


@pytest.mark.parametrize("name", DESIGNS)
def test_every_design_meets_the_ratings_except_dvi_at_720p(name):
    rater = rater_of(name)
    assert not faults(rater)
    assert any("VCO" in rating.what for rating in rater.ratings())
    assert [str(rating) for rating in rater.ratings() if not rating.met] == [
        "ODDRX1F: 371.25 MHz, rated 0 to 250",
        "LVCMOS33D pad: 371.25 MHz, rated 0 to 200",
    ] * (name == "dvi")


@pytest.mark.parametrize(
    ("name", "cell_type", "parameters", "complaint"),
    [
        ("dvi", "EHXPLLL", {"CLKI_DIV": 3, "CLKOP_DIV": 89}, "detector: 8.3333 MHz, rated 10 to"),
        ("dvi", "EHXPLLL", {"CLKOP_DIV": 65}, "VCO: 812.5 MHz, rated 400 to 800"),
        ("dvi", "EHXPLLL", {"CLKOP_DIV": 60}, "ODDRX1F: 375 MHz, rated 0 to 250"),
        ("lvds", "EHXPLLL", {"CLKOP_DIV": 61}, "ODDR71B: 266.88 MHz, rated 0 to 262.5"),
        ("ice40", "SB_PLL40_2_PAD", {"DIVR": 1}, "detector: 6 MHz, rated 10 to 133"),
        ("gowin", "rPLL", {"IDIV_SEL": 9}, "detector: 2.7 MHz, rated 3 to 400"),
    ],
)
def test_a_pll_that_is_set_wrong_is_noticed(name, cell_type, parameters, complaint):
    """Only the test pattern's PLL is changed. The clocks that derive from it change as a result."""
    rater = rater_of(name)
    (cell,) = [
        cell
        for cell in rater.cells.of_type(cell_type)
        if cell_type != "EHXPLLL" or number(cell, "CLKI_DIV") == 2
    ]
    cell["parameters"] |= {key: f"{value:b}" for key, value in parameters.items()}
    assert complaint in faults(rater)


@pytest.mark.parametrize(
    ("name", "changes", "complaint"),
    [
        ("lvds", {"banks": ULX3S.banks}, "bank 7, for LVDS: 3.3 V, rated 2.5"),
        ("dvi", {"banks": {0: 2.5}}, "bank 0, for LVCMOS33: 2.5 V, rated 3.3"),
        ("lvds", {"pairs": {"A6": "B6"}}, "A6 cannot send LVDS: it is not on the left or"),
        ("lvds", {"pairs": {"A5": "A4"}}, "A5 and A4 cannot send LVDS: they are not pads A and B"),
        ("ecpix5", {"clocks": {}}, "whose input has no known rate"),
    ],
)
def test_a_board_that_does_not_suit_its_pins_is_noticed(name, changes, complaint):
    assert complaint in faults(rater_of(name, **changes))


@pytest.mark.parametrize(
    ("name", "cell_type"), [("dvi", "ODDRX1F"), ("slow dvi", "ODDRX1F"), ("lvds", "ODDR71B")]
)
def test_two_swapped_slots_on_any_pin_are_noticed(name, cell_type):
    rater = rater_of(name)
    slots = ("D0", "D1") if cell_type == "ODDRX1F" else ("D1", "D2")
    for cell in rater.cells.of_type(cell_type):
        pins, before = cell["connections"], dict(cell["connections"])
        pins |= {slots[0]: before[slots[1]], slots[1]: before[slots[0]]}
        assert faults(rater).count("does not send") == 2
        pins |= before


def test_an_lvds_oscillator_may_be_in_any_bank():
    rater = rater_of("own", banks=dict.fromkeys(range(9), 3.3))
    assert "LVDS" in rater.standards.values()
    assert not faults(rater)


def test_a_fault_stops_the_build_before_it_is_placed(tmp_path):
    design, _ = synthesised("lvds")
    design = replace(design, pinout=replace(design.pinout, banks=ULX3S.banks))
    with pytest.raises(ZonelightError, match="bank 7, for LVDS"):
        flow.build_bitstream(design, tmp_path)
    assert "BROKEN    bank 7" in (tmp_path / "ratings.txt").read_text()
    assert not (tmp_path / "nextpnr.log").exists()


def test_lvds_is_routed_on_the_size_that_has_only_two_plls(tmp_path):
    design, _ = stub_design(*DESIGNS["lvds"], device="25F")
    summary = flow.build_bitstream(design, tmp_path)
    assert (tmp_path / summary["bitstream"]).exists()
    assert "out_of_rating" not in summary
    assert "kept      video input, hold" in (tmp_path / "ratings.txt").read_text()


def test_the_setup_and_hold_budget_of_the_video_input():
    def budget(name, route_ps):
        sdf = f"(INTERCONNECT pad/O $gbuf$receiver_clk/CLKI (0:0:{route_ps})"
        return [(round(it.value, 2), it.met) for it in rater_of(name).routed_ratings(sdf)]

    assert budget("dvi", 300) == [(5.5, True), (4.0, True)]
    assert budget("dvi", 4400) == [(5.5, True), (-0.1, False)]
    assert budget("ecpix5", 4400) == [(2.0, True)]
