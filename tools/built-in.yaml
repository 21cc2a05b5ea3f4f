# The pipeline of the built-in models. build_models.py sets the name and the description.
normalize:
  - ink
classifier:
  ensemble:
    doubt: 0.6
    members:
      - normalize:
          - moments: {size: 30, aspect: sqrt, deslant: true}
        augment:
          - distort: {copies: 3}
        features:
          - gradient: {zones: 7, directions: 12}
          - proportions
          - pca: {components: 160, whiten: 0.2}
        classifier:
          perceptron: {hidden: 640, epochs: 5, noise: 0.2}
      - normalize:
          - linear: {size: 30, aspect: sqrt, margin: 0.04}
        augment:
          - distort: {rotation: 10, shear: 0.25, stretch: 0.2, elastic: 0.035}
        features:
          - gradient: {zones: 12, directions: 8}
          - proportions
        classifier:
          convnet: {max_samples: 600000}
second_way:
  normalize:
    - picture
  augment:
    - jitter: {shift: 0.04, rotation: 4, shear: 0.08, stretch: 0.08, elastic: 0.012}
  classifier:
    network: {epochs: 3, max_samples: 600000, frozen: 0, learning_rate: 0.0012, smoothing: 0.01}
# Nearly all of the data trains; a set that was kept apart calibrates afterwards.
calibration: {folds: 50, refit: false}
reject:
  min_confidence: 0.9
