# Shimizu, Ohyama, Wakabayashi and Kimura, "Mirror Image Learning for Autoassociative Neural
# Networks": their networks before mirror image learning.
name: digits-autoassociative
description: 400 gradient features, PCA-64 and a 64-16-64 network for each class.
normalize:
  - ink
  # The paper starts from binary images of 120 x 80; small ones need their grey levels.
  - moments: {size: 32, deslant: true}
features:
  - gradient: {zones: 5, directions: 16, operator: roberts, smoothing: 2}
  - pca: {components: 64}
classifier:
  # The output layer is linear and the rates fall to zero, so they are not the paper's alphas.
  autoassociative:
    hidden: 16
    layers: 3
reject:
  min_confidence: 0.9
