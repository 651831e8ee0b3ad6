"""The files of ECG carts: ten seconds or so of up to twelve leads, beside median beats that are never read."""
