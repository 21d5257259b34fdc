"""The HTTP layer: thin routes over `cocfed_coordinator.service`."""
