"""Tables of numbers from any format: their clocks, their gaps, and which columns are channels."""
