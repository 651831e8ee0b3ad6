# Every training set, and any records that you give. The classifier's sets also teach the rhythm model.
segmenter: [mitdb-ds1, mitdb-paced-train, qtdb-train, ludb-train, svdb-train, vfdb-train]
classifier: [mitdb-ds1, mitdb-paced-train, qtdb-train, ludb-train, svdb-train, vfdb-train, cinc2017-train, chapman-train]
recorded_noise: true  # the first 20 minutes of the Noise Stress Test's records; false: imitations of them
