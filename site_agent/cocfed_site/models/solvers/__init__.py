"""The optimisers behind the families. They work in the basis of `models.basis`."""
