"""What everything shares: records, places, distances, files, the driver and compilation."""
