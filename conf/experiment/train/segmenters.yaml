# @package _global_
# The manual's comparison of the three wave segmenters.
defaults:
  - override /classifier: mlp  # the quickest to fit on so few examples

hydra:
  sweeper:
    params:
      segmenter: discriminative,generative,classical
# Fewer strips and a twelfth of the usual examples, scored on a quarter of the training patients.
amount: 0.08
data: {wave_strips: 600, class_strips: 2500}
held_out_fold: 0
