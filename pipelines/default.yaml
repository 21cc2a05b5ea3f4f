name: default
description: Gradient directions and a small perceptron; fast, and sizes itself to the data.
normalize:
  - ink
  - moments: {size: 30}
augment:
  - distort
features:
  - gradient: {zones: 8, directions: 8}
  - proportions
  - pca: {components: 128}
classifier:
  perceptron
reject:
  min_confidence: 0.9
