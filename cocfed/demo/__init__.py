"""The studies of `cocfed demo`."""
