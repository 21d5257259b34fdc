"""The HTTP layer: thin routes over `coordinator.service`."""
