"""The wire contract between sites, the coordinator and analysts. Internal."""
