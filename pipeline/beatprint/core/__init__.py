"""The types that every layer shares: recordings, annotations, fiducial points, spans, rhythms and errors."""
