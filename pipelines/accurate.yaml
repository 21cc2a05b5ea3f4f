name: accurate
description: Two perceptrons and two networks of learned masks. Minutes to train, the fewest errors.
normalize:
  - ink
augment:
  - distort
classifier:
  ensemble:
    doubt: 0.85
    members:
      - normalize: &upright
          - moments: {size: 30, aspect: sqrt, deslant: true}
        features: &vectors
          - gradient: {zones: 7, directions: 12}
          - proportions
          - pca: {components: 200, whiten: 0.2}
        classifier: &perceptron
          perceptron: {hidden: 768}
      - normalize: &as_written
          - linear: {size: 30, aspect: sqrt, margin: 0.04}
        features: *vectors
        classifier: *perceptron
      # Three layers of masks over eight direction planes.
      - normalize: *upright
        features: &planes
          - gradient: {zones: 12, directions: 8}
          - proportions
        classifier: convnet
      - normalize: *as_written
        augment:
          - distort: {rotation: 12, shear: 0.25, elastic: 0.04}
        features: *planes
        classifier: convnet
second_way:                     # for photographs, and whatever ink does not recognize
  normalize:
    - picture
  augment:
    - jitter
  classifier:
    network: {epochs: 80, max_samples: 200000, frozen: 0}
calibration:
  samples: 2000
  effort: 0.25
reject:
  min_confidence: 0.9
