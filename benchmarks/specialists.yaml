name: specialists
description: The first branch of the default pipeline, with learned masks for its look-alikes.
classifier:
  specialists:
    pairs: 6
    base:
      normalize:
        - moments: {size: 22, aspect: sqrt, deslant: true}
      augment:
        - distort
      features:
        - gradient: {zones: 6, directions: 12}
        - proportions
        - pca: {components: 160, whiten: 0.2}
      classifier: perceptron
    specialist:
      normalize:
        - linear: {size: 40}
      augment:
        - distort: {copies: 4}
      classifier:
        filter_masks: {epochs: 5}
calibration: {folds: 20, refit: false}
