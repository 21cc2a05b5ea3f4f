name: photos-glvq
description: GLVQ on the pretrained network's features. Any classifier can stand in its place.
normalize:
  - picture
augment:
  - jitter
features:
  - network
  - pca: {components: 64}
classifier:
  glvq: {prototypes_per_class: 4}
reject:
  min_confidence: 0.9
