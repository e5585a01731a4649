"""Tables, settings and file formats. Imports nothing of ours."""
