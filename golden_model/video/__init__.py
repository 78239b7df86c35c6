"""Models of the test picture, the DVI code and the LCD's drive polarity."""
