# The best prototype classifier that we found for Arabic shapes, with no subset given. It is not the
# paper's method; `arabic-olvq1` is. It was chosen on a fifth of the training part of `arabic-shapes`.
name: arabic-gmlvq
description: Two GMLVQ codebooks, on two normalizations, for Arabic shapes with no subset given.
normalize:
  - ink
augment:
  - distort: {copies: 4}
classifier:
  ensemble:
    members:
      - normalize:
          - moments: {size: 32, aspect: sqrt}
        features:
          - gradient: {zones: 6, directions: 12}
          - proportions
          - pca: {components: 128, whiten: 0.5}
        classifier:
          gmlvq: {prototypes_per_class: 12, epochs: 8}
      - normalize:
          - linear: {size: 32, aspect: sqrt, margin: 0.04}
        features:
          - gradient: {zones: 8, directions: 8}
          - proportions
          - pca: {components: 128, whiten: 0.5}
        classifier:
          gmlvq: {prototypes_per_class: 12, epochs: 8}
reject:
  min_confidence: 0.9
