# An HMM over fingerprints whose emissions are MLPs.
name: discriminative
qrs: {hidden: [160, 64], epochs: 7, learning_rate: 0.002, l2: 0.01, batch: 512}  # from each event's surroundings
revision: {hidden: [128, 48], epochs: 16, learning_rate: 0.002, l2: 0.02, batch: 256}  # from the beats around it
rounds: 2  # of revision
waves: {hidden: [160, 64], epochs: 9, learning_rate: 0.002, l2: 0.06, batch: 512}  # P, T and the gaps
p_waves: {hidden: [64, 32], epochs: 8, learning_rate: 0.002, l2: 0.1, batch: 512}  # P again, from the P waves around it
