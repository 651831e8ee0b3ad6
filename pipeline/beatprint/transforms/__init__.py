"""Wavelet and Hilbert-Huang transforms, and denoisers: arrays in, arrays out."""

import lazy_loader

# __init__.pyi lists the exports. Each is imported on first use, so that labelling loads only the methods that it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
