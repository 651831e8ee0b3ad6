"""Two other wave segmenters, kept for comparison with the default one."""
