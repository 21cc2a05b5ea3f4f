"""Layers, losses and descent: the one implementation behind every network.

`network.Network` is a stack of layers with its weights, and `training.train` fits one to batches
under a loss from `losses` or `ctc`.
"""
