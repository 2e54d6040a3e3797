"""What bounds and exact methods share: HiGHS, labelling, column generation and enumeration."""
