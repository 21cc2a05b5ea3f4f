name: default
description: Gradient directions and two small perceptrons. Fast, and sizes itself to the data.
normalize:
  - ink
augment:
  - distort                     # the smaller the set, the more copies
classifier:
  ensemble:
    doubt: 0.6                  # the second member sees only what the first is unsure of
    members:
      - normalize:              # upright and centred: best against slant and stray strokes
          - moments: {size: 22, aspect: sqrt, deslant: true}
        features:
          - gradient: {zones: 6, directions: 12}
          - proportions
          - pca: {components: 160, whiten: 0.2}
        classifier: perceptron
      - normalize:              # as written, and whole: best at dots, tails and real slants
          - linear: {size: 30, aspect: sqrt, margin: 0.04}
        features:
          - gradient: {zones: 8, directions: 8}
          - proportions
          - pca: {components: 128, whiten: 0.2}
        classifier:
          perceptron: {hidden: 384}
second_way:                     # for photographs, and whatever ink does not recognize
  normalize:
    - picture
  augment:
    - jitter
  classifier: network
calibration:
  effort: auto                  # the models that only calibrate see fewer copies
reject:
  min_confidence: 0.9
