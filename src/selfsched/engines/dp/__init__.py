"""The fast engine: asset DPs, a Lagrangian bound and a search over the offer. See docs/method.md."""
