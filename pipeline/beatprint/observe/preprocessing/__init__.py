"""From a raw lead to a conditioned one: outliers, bad segments, filters and fingerprints."""
