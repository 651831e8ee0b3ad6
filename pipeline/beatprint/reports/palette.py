"""The colours of every plot and page: Okabe and Ito's, which colour-blind readers can tell apart."""

BLUE = "#0072B2"
SKY = "#56B4E9"
GREEN = "#009E73"
ORANGE = "#E69F00"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
INK = "#1B2430"
GREY = "#66717E"

WAVE_COLOURS = {"P": BLUE, "QRS": ORANGE, "T": GREEN}
CLASS_COLOURS = {"N": GREY, "S": BLUE, "V": VERMILION, "F": PURPLE, "Q": INK}
GRID_COLOURS = {"minor": "#FBEAEA", "major": "#F0C4C4"}
SHADE_OPACITY = 0.22
