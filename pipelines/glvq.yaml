# Sato and Yamada's GLVQ, set up for handwriting. `printed-glvq` follows their experiment.
name: glvq
description: Gradient directions, PCA-64 and GLVQ prototypes.
seed: 0
normalize:
  - ink
  - moments: {size: 32, deslant: true}
features:
  - gradient: {zones: 5, directions: 16}
  - pca: {components: 64}
classifier:
  glvq: {prototypes_per_class: 16}
reject:
  min_confidence: 0.9
