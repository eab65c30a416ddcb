"""What real stations' records teach the hybrid model about their places. docs/records.md has the method."""
