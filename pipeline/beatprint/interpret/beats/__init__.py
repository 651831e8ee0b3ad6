"""Describe, cluster and classify beats."""
