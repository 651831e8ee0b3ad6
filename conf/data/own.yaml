# Only the records that you give. Nothing is downloaded.
segmenter: []
classifier: []
recorded_noise: false
wave_strips: 0
class_strips: 0
