"""The refined method: a search for spikes, transients and shifts, and a fit without them."""
