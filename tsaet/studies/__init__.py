"""The paper's simulations and analyses, simulated examples, and the data downloads."""
