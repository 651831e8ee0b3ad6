"""What any program needs: settings, progress, warnings, signals, cores and worker processes."""
