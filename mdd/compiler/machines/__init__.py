"""Direct builders: sums, votes, runs and networks as state machines that are unfolded top-down."""
