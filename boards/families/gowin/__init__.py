"""The Gowin GW2A-18 family, built with Yosys, nextpnr and Apycula."""
