# @package _global_
# Every test set with rhythms: Holters, malignant ventricular rhythms, and handheld strips.
trials:
  - {set: mitdb-ds2}
  - {set: vfdb-test}
  - {set: cinc2017-test}
