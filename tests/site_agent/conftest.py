from tests.support.hospital import hospital, loopback_only, quick_retries, stand_in  # noqa: F401
