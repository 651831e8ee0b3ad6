"""From fingerprints to P, QRS and T waves."""
