# The printed Chinese experiment of Sato and Yamada, "Generalized Learning Vector Quantization".
name: printed-glvq
description: 256 orientation features and one GLVQ prototype a class, for large printed alphabets.
normalize:
  - ink
  - linear: {size: 48, margin: 0.04}
features:
  # The paper only cites its orientation features; these are ours, on the same 8 x 8 x 4 grid.
  - gradient: {zones: 8, directions: 4, orientations: true}
classifier:
  # Departures: steps are divided by d1 + d2 and not by its square, as section 4 allows, so that the
  # rate suits any features; and the rate falls to zero.
  glvq: {prototypes_per_class: 1, start: means, epochs: 20}
reject:
  margin: 0.02    # the paper's mu >= -0.02
