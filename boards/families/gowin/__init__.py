"""Gowin's GW2A-18, through Yosys, nextpnr and Apycula."""
