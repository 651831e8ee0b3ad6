# A random forest.
name: forest
trees: 40
leaves: 1000
rows: 130000  # beats drawn for fitting
