"""The Fourier-series ECG, with exact annotations."""
