# The LVQ_PAK cascade that Bermejo, Cabestany and Payeras set against DLVQ3, with their settings for
# upper case. For lower case: --set classifier.cascade.n_prototypes=325
name: letters-lvq-pak
description: Pixels, PCA-64 and Kohonen's rules in a chain (OLVQ1, LVQ1, LVQ2.1, LVQ3).
normalize:
  - ink
  # NIST's tools scale the bounding box and binarize. Moments and grey levels lose less of letters
  # that are only ten pixels high.
  - moments: {size: 32, deslant: true, spread: 4}
features:
  - pixels
  - pca: {components: 64}
classifier:
  cascade:
    n_prototypes: 729
    start: even    # unlike LVQ_PAK's eveninit, it never leaves a class without a prototype
    balance: 1
    stages:
      - olvq1: {steps: 190000}
      - lvq1: {steps: 190000, rate: 0.01}
      - lvq21: {steps: 190000, rate: 0.01, window: 0.3}
      - lvq3: {steps: 2500000, rate: 0.01, window: 0.3, epsilon: 0.1}
reject:
  min_confidence: 0.9
