"""What runs at the centre: routes, study lifecycle, store, inference and report. Internal."""
