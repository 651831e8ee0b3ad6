# Averaging over similar segments, before the band-pass filter, in training and in labelling.
denoiser: nonlocal
