"""What the coordinator does, as plain functions over the store. Nothing here knows HTTP."""
