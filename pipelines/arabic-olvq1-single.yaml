# The first strategy of the paper on LVQ for Arabic handwritten basic shapes: one OLVQ1 for all.
name: arabic-olvq1-single
description: One OLVQ1 for all Arabic shapes.
normalize:
  - ink
  # The paper's shapes have no dots. They stay here, since dropping them costs accuracy and the 28
  # letters differ by them; to drop them, add the step `drop_dots` at this point.
  - moments: {size: 32, aspect: sqrt}
features:
  # The paper does not list its 12 structural features. Ours (`structure`) do far worse than these.
  - gradient: {zones: 6, directions: 12}
  # Not in the paper; it is worth five points over PCA.
  - lda: {components: 53}
classifier:
  # The paper has 200 prototypes and 7,000 steps for 294 samples; here both grow with the data.
  olvq1: {prototypes_per_class: 20, neighbours: 5, balance: 1, rate: 0.3}
reject:
  min_confidence: 0.9
