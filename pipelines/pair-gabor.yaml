# The Gabor features of "Similar Pattern Discrimination by Filter Mask Learning".
name: pair-gabor
description: Gabor features (8 x 8 x 4) and trained references.
normalize:
  - ink
  - linear: {size: 40}
augment:
  # Not in the paper. On a thousand images a pair, learned masks overfit without it.
  - distort: {copies: 10}
features:
  # The paper gives only the grid; wavelength and envelope are ours.
  - gabor: {zones: 8, orientations: 4}
classifier:
  # For the paper's LVQ with a differentiated sigmoid window: one trained reference a class.
  glvq: {prototypes_per_class: 1, time_start: 10, time_end: 60}
reject:
  min_confidence: 0.9
