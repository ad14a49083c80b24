"""The compiled twin of the loop, for a pointwise loss with an elementwise or group penalty."""
