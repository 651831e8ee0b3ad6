"""Read rows of samples from a pipe as they arrive. A bad row is a missing sample, so that time stays right."""

import math
import re
import warnings
from collections.abc import Iterator
from functools import partial
from statistics import mode
from typing import TextIO

import numpy as np

from beatprint.core.errors import BeatprintError, BeatprintWarning

_SEPARATOR = re.compile(r" *[,;\t] *| +")
_LONGEST_ROW = 2**16  # characters, so that input without line ends cannot fill the memory
_VOTING_ROWS = 9  # on the number of leads, as a serial port may open in the middle of a row


def read_chunks(text: TextIO, size: int) -> Iterator[np.ndarray]:
    """Yield about `size` rows at a time, of shape (samples, leads). The last rows come before Ctrl-C takes effect."""
    rows: list[list[float]] = []
    widths: list[int] = []
    has_warned = False

    def take() -> np.ndarray:
        leads = mode(widths)
        filled = [row if len(row) == leads else [math.nan] * leads for row in rows]
        rows.clear()
        return np.array(filled).reshape(-1, leads)

    try:
        for number, line in enumerate(iter(partial(text.readline, _LONGEST_ROW), ""), 1):
            row = _numbers(line)
            rows.append(row)
            if row and len(widths) < _VOTING_ROWS:
                widths.append(len(row))
            if not has_warned and (not row or len(row) != mode(widths)):
                has_warned = True
                fault = "has another number of leads than those before" if row else "is not numbers"
                message = f"row {number:,} {fault}: {line.strip()[:40]!r}. Each bad row counts as a missing sample"
                warnings.warn(message, BeatprintWarning, stacklevel=2)
            if len(rows) >= size and len(widths) == _VOTING_ROWS:
                yield take()
    except KeyboardInterrupt:
        if widths:
            yield take()
        raise
    if not widths:
        raise BeatprintError("no samples arrived; send a row for each sample, with a number for each lead")
    yield take()


def _numbers(line: str) -> list[float]:
    """Return no numbers for a bad row. An empty cell is a lead's missing sample."""
    cells = _SEPARATOR.split(line.strip(" \n"))
    try:
        return [float(cell or "nan") for cell in cells] if cells != [""] else []
    except ValueError:
        return []
