"""The one life model: its laws and priors, their likelihood, and the average of all that the data leave likely."""
