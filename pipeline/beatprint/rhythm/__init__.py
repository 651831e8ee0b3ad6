"""Signal quality and rhythm episodes; heart rate and its variability."""
