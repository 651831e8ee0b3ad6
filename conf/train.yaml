defaults:
  - data: default  # which records teach the segmenter and the classifier
  - conditioning: none  # a denoiser to run first
  - features: all
  - segmenter: discriminative
  - classifier: forest
  - _self_

seed: 0
amount: 1.0  # scales how many altered and spliced examples are drawn; 0.1 gives a quick, rough model
held_out_fold: null  # 0 to 3: keep that quarter of the patients out of all training, and score the model on them
cache: true  # reuse all but the beat classifier from an earlier run with the same settings

fingerprints:
  wavelet: {f0_hz: 0.36, delta_hz: 0.72, k: 2, levels: 15}  # the paper's
  shortest: 9  # levels that a fingerprint must span to be an event

# MLPs: hidden layers, passes over the examples, Adam's rate, the weight penalty, and rows in a batch.
boundaries: {hidden: [96, 64, 48], epochs: 12, learning_rate: 0.002, l2: 0.05, batch: 256}  # onsets, peaks and offsets
scouts: {hidden: [64, 32], epochs: 4, learning_rate: 0.002, l2: 0.8, batch: 512}  # the first pass over the beats

rhythms:
  network: {hidden: [96, 48], epochs: 5, learning_rate: 0.002, l2: 1.1, batch: 512}  # rhythm and signal quality
  members: 2  # such MLPs, whose log odds are averaged
  min_probability: 0.35  # where no rhythm has this much, it is undetermined
  p_waves: {hidden: [32, 16], epochs: 8, learning_rate: 0.002, l2: 0.1, batch: 256}  # which P waves are real
