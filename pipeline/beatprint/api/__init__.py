"""What the package exports: label, denoise, simulate, Labels and Model."""
