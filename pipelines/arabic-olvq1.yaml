# The second strategy of the paper on LVQ for Arabic handwritten basic shapes: an OLVQ1 for each of
# three subsets. For another script, change the groups.
name: arabic-olvq1
description: An OLVQ1 each for ascending, descending and embedded Arabic shapes, and a router.
normalize:
  - ink
  # The paper's shapes have no dots. They stay here, since dropping them costs accuracy and the 28
  # letters differ by them; to drop them, add the step `drop_dots` at this point.
  - moments: {size: 32, aspect: sqrt}
features:
  # The paper does not list its 12 structural features. Ours (`structure`) do far worse than these.
  - gradient: {zones: 6, directions: 12}
  # Not in the paper; it is worth five points over PCA.
  - lda: {components: 53}
classifier:
  subsets:
    # Model-labelled: basic shapes by name and position, then the 28 letters standing alone.
    groups:
      ascending: [
        alef.fina, alef.isol, kaf.fina, kaf.init, kaf.isol, kaf.medi, lam.init, lam.medi,
        tah.isol, tah.medi,
        ا, ط, ظ, ك,
      ]
      descending: [
        ain.fina, ain.isol, hah.fina, hah.isol, lam.fina, lam.isol, meem.fina, meem.isol,
        noon.fina, noon.isol, qaf.fina, qaf.isol, reh.fina, reh.isol, sad.fina, sad.isol,
        seen.fina, seen.isol, waw.fina, waw.isol, yeh.fina, yeh.isol,
        ج, ح, خ, ر, ز, س, ش, ص, ض, ع, غ, ق, ل, م, ن, و, ي,
      ]
      embedded: [
        ain.init, ain.medi, beh.fina, beh.init, beh.isol, beh.medi, dal.fina, dal.isol,
        feh.fina, feh.init, feh.isol, feh.medi, hah.init, heh.fina, heh.init, heh.isol,
        heh.medi, meem.init, sad.init, sad.medi, seen.init, seen.medi,
        ب, ت, ث, د, ذ, ف, ه,
      ]
    # The paper has 200 prototypes and 7,000 steps for 294 samples; here both grow with the data.
    classifier:
      olvq1: {prototypes_per_class: 20, neighbours: 5, balance: 1, rate: 0.3}
    # The paper is told each character's subset. Say it with --subset, or this weighs them.
    router: mqdf
reject:
  min_confidence: 0.9
