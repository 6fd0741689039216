"""The charts' colours: Okabe and Ito's palette, which is legible with any common colour blindness."""

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
YELLOW = "#F0E442"
GREY = "#6B6B6B"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW, GREY)
TECHNOLOGY_COLOURS = {"hydrogen": BLUE, "battery": ORANGE, "combined": GREEN}
