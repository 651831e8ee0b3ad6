# The mean of a random forest and of some MLPs.
name: blend
trees: 20
leaves: 800
rows: 130000  # beats drawn for fitting the forest
network: {hidden: [96, 48], epochs: 6, learning_rate: 0.002, l2: 0.35, minibatch: 512, dropout: 0.4}
members: 2
