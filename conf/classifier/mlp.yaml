# MLPs from different seeds, whose log odds are averaged.
name: mlp
network: {hidden: [64, 32], epochs: 6, learning_rate: 0.002, l2: 1.2, batch: 512}
members: 3
