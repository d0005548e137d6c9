"""From residuals to events: changes of level, and what the neighbours contradict."""
