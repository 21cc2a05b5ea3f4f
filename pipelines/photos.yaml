name: photos
description: Only the pretrained network, tuned on your pictures. For photographs.
normalize:
  - picture
augment:
  - jitter
classifier: network
reject:
  min_confidence: 0.9
