# The published protocol: the beat classifier and the rhythm model learn from DS1 alone.
# MIT-BIH marks no waves, so the segmenter cannot.
defaults:
  - default
  - _self_

classifier: [mitdb-ds1]
