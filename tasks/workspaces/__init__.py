"""The workspaces that taskplan writes itself: the starter and the demo."""
