# beatprint explain: draw each method's view of a segment of one lead.
start_s: 0
seconds: 5  # from 1 to 20

wavelet:  # of the complex CWT; its centre frequencies are k (f0_hz + i delta_hz), for i from 1 to levels
  f0_hz: 0.36
  delta_hz: 0.72
  k: 2
  levels: 15

stopping: cauchy  # ends each sifting of the EMD; or s_number

fswt:
  k: 3
  shape: gaussian  # or lorentzian
