"""Files of nested, named values with no fixed place for an ECG: MATLAB and JSON."""
