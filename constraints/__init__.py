"""The boards' clocks, and the timing constraints that go out with a generated core."""
