# MLPs from different seeds, whose log odds are averaged.
name: mlp
network: {hidden: [64, 32], epochs: 6, learning_rate: 0.002, l2: 0.35, minibatch: 512, dropout: 0.4}
members: 3
