"""The specification that the golden model and the RTL share.

It holds the panel file (`panel/`), the optics of the backlight (`psf/`), the fixed-point formats,
and each stage's declaration with its registers and tables. It holds no result of the model, and
imports no other part of Zonelight. So the RTL cannot borrow an answer from the model that checks
it.
"""
