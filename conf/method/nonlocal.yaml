# A Wiener filter over groups of similar segments.
name: nonlocal
stretches_s: [0.2, 0.6]  # one pass for each length; a single pass takes half the time
matches: 32  # segments in a group
