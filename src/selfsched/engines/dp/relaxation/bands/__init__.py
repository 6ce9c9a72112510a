"""Band rows, which tighten the bound where half a run and half a store pass for a whole cover."""
