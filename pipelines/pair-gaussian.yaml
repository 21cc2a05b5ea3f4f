# The fixed Gaussian masks of "Similar Pattern Discrimination by Filter Mask Learning".
name: pair-gaussian
description: Fixed Gaussian masks and trained references; the baseline for learned masks.
normalize:
  - ink
  - linear: {size: 40}
augment:
  # Not in the paper. On a thousand images a pair, learned masks overfit without it.
  - distort: {copies: 10}
features:
  # The paper's values for the Gaussian are lost with its figure; the step's defaults are ours.
  - gaussian_masks: {mask_size: 7, interval: 3, gain: 9.4, bias: 2}
classifier:
  # For the paper's LVQ with a differentiated sigmoid window: one trained reference a class.
  glvq: {prototypes_per_class: 1, time_start: 10, time_end: 60}
reject:
  min_confidence: 0.9
