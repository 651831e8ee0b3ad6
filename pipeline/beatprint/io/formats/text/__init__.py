"""Delimited text: decoding, then the layout of the rows, the headings above them, the values, and their times."""
