"""What everything shares: records, places, distances, files, the driver and compilation."""

from irpkit.core.sources import watch_imports

watch_imports()  # Python runs this file before any module that is part of a fingerprint
