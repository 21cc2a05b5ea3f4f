# The learner of "Similar Pattern Discrimination by Filter Mask Learning".
name: pair-learned-masks
description: Filter masks and references learned together, to tell look-alikes apart.
normalize:
  - ink
  - linear: {size: 40}
augment:
  # Not in the paper. On a thousand images a pair, learned masks overfit without it.
  - distort: {copies: 10}
classifier:
  # The paper sets delta and the two rates by eye, and runs thousands of epochs. Here they are
  # estimated from the data by its section 4, and fall to zero over a few epochs.
  filter_masks: {mask_size: 7, interval: 3, gain: 9.4, bias: 2, epochs: 10}
reject:
  min_confidence: 0.9
