"""The JSON files that taskplan writes, each of which later releases must still read."""
