"""The drawn images that only pretraining needs. They build on `ocrpipe.synth`."""
