# An HMM over fingerprints whose emissions are MLPs.
name: discriminative
qrs: {hidden: [128, 48], epochs: 7, learning_rate: 0.002, l2: 0.01, minibatch: 512}  # from each event's surroundings
revision: {hidden: [128, 48], epochs: 14, learning_rate: 0.002, l2: 0.02, minibatch: 256}  # from the beats around it
rounds: 2  # of revision
waves: {hidden: [128, 64], epochs: 8, learning_rate: 0.002, l2: 0.04, minibatch: 512}  # P, T and the gaps
p_waves: {hidden: [64, 32], epochs: 8, learning_rate: 0.002, l2: 0.1, minibatch: 512}  # P again, from the P waves around it

# These save time. A gate drops the events that are plainly nothing, and a plain QRS or P wave is not scored again.
gate: {hidden: [24], epochs: 2, learning_rate: 0.004, l2: 0.01, minibatch: 1024}
min_gate_probability: 0.02
settled_qrs_log_odds: 7.0
settled_p_log_odds: 6.0
