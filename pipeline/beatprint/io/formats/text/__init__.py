"""Delimited text: decoding, then the layout of the rows, the headings above them, and the values."""
