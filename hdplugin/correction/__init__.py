"""The correction methods: one module each, all with the verbs of `base.Correction`."""
