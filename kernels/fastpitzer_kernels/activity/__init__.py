"""The activity model: the properties of water, the Pitzer sums and their derivatives."""
