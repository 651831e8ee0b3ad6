# @package _global_
# The manual's comparison of the beat classifiers.
hydra:
  sweeper:
    params:
      classifier: blend,boosting,forest,lda,svm,mlp
