# Shimizu, Ohyama, Wakabayashi and Kimura, "Mirror Image Learning for Autoassociative Neural
# Networks".
name: digits-mirror
description: A 64-16-64 network for each class, corrected by mirror image learning.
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
    mirror_rounds: 20
    margin: -0.25     # the paper's best is -0.4; this did better on MNIST's validation part
    alternate: 0.1
    held_out: 0.1     # not in the paper: the round that does best on this part is kept
reject:
  min_confidence: 0.9
