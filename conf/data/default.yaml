# Every training set, and any records that you give. The classifier's sets also teach the rhythm model.
segmenter:
  [mitdb-ds1, mitdb-paced-train, qtdb-train, ludb-train, svdb-train, vfdb-train, cudb-train, cinc2015-train, ptbxl-train]
classifier:
  [mitdb-ds1, mitdb-paced-train, qtdb-train, ludb-train, svdb-train, vfdb-train, cudb-train, cinc2015-train, ptbxl-train,
   cinc2017-train, chapman-train]
recorded_noise: true  # the first 20 minutes of the Noise Stress Test's records; false: imitations of them
wave_strips: 3000  # of PTB-XL, for the segmenter; abnormal ones are drawn more often
class_strips: 8000  # and for the classifier
