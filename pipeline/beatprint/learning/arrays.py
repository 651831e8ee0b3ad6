"""The type of an array that is part of a stored model."""

from typing import Annotated

import numpy as np
from pydantic import PlainValidator

Array = Annotated[np.ndarray, PlainValidator(lambda stored: np.array(stored, float))]
