"""What runs at a hospital. Internal.

tables/ → policy/ → models/ → approval/ → outbox.py, driven by agent/
"""
