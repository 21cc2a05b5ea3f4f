# Bermejo, Cabestany and Payeras, "A New Dynamic LVQ-based Classifier", with their settings for
# upper case. For lower case: --set classifier.dlvq3.max_added=2
name: letters-dlvq3
description: Pixels, PCA-64 and a codebook that grows where it errs (DLVQ3).
normalize:
  - ink
  # NIST's tools scale the bounding box and binarize. Moments and grey levels lose less of letters
  # that are only ten pixels high.
  - moments: {size: 32, deslant: true, spread: 4}
features:
  - pixels
  - pca: {components: 64}
classifier:
  dlvq3:
    n_prototypes: 280
    start: even
    balance: 1
    warm_up:
      - olvq1: {steps: 90000}
      - lvq1: {steps: 90000, rate: 0.01}
      - lvq21: {steps: 90000, rate: 0.01, window: 0.3}
    core:
      lvq3: {rate: 0.01, window: 0.3, epsilon: 0.1}
    rounds: 4
    steps: 500000          # RLEN
    epochs_to_update: 1    # EPUP
    max_added: 10          # MAV
    beta: 0.5              # BETA
    # A departure; 1 is the paper's rule. With it, most new prototypes stand for two or three
    # odd samples, and the validation error on capitals is higher.
    min_group: 8
reject:
  min_confidence: 0.9
