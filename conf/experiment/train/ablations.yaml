# @package _global_
# The manual's comparison of the default model with itself, less one kind of feature.
defaults:
  - override /classifier: mlp  # the quickest to fit on so few examples

hydra:
  sweeper:
    params:
      features: all,no_descriptors,no_hht,no_waveform
      seed: 0,1,2
# Fewer strips and a twelfth of the usual examples, scored on a quarter of the training patients.
amount: 0.08
data: {wave_strips: 600, class_strips: 2500}
held_out_fold: 0
