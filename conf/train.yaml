defaults:
  - data: default  # which records teach the segmenter and the classifier
  - conditioning: none  # a denoiser to run first
  - features: all
  - segmenter: discriminative
  - classifier: blend
  - _self_

seed: 0
amount: 1.0  # scales how many altered and spliced examples are drawn; 0.1 gives a quick, rough model
held_out_fold: null  # 0 to 3: keep that quarter of the patients out of all training, and score the model on them
cache: true  # reuse all but the beat classifier from an earlier run with the same settings

fingerprints:
  wavelet: {f0_hz: 0.36, delta_hz: 0.72, k: 2, levels: 15}  # the paper's
  shortest: 9  # levels that a fingerprint must span to be an event

# MLPs: hidden layers, passes over the examples, Adam's rate, the weight penalty, rows in a step, and the share of
# the groups of features that is hidden from each row.
boundaries: {hidden: [96, 64, 48], epochs: 12, learning_rate: 0.002, l2: 0.05, minibatch: 256}  # onsets, peaks and offsets
first_pass: {hidden: [64, 32], epochs: 5, learning_rate: 0.002, l2: 0.4, minibatch: 512, dropout: 0.25}  # the beats' first pass

rhythms:
  network: {hidden: [96, 48], epochs: 6, learning_rate: 0.002, l2: 0.4, minibatch: 512, dropout: 0.38}  # and signal quality
  members: 3  # such MLPs, whose log odds are averaged
  fusion: {hidden: [48], epochs: 6, learning_rate: 0.002, l2: 0.4, minibatch: 512, dropout: 0.2}  # from all the leads
  gaps: {hidden: [48, 24], epochs: 20, learning_rate: 0.002, l2: 0.1, minibatch: 256}  # a stopped heart or a lost signal
  min_probability: 0.35  # where no rhythm has this much, it is undetermined
  p_waves: {hidden: [32, 16], epochs: 8, learning_rate: 0.002, l2: 0.1, minibatch: 256}  # which P waves are real
