"""What the bounds and exact methods share: HiGHS, column generation, and the enumeration of routes."""
