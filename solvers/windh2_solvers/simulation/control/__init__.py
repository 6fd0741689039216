"""Fine-step control of a site's plant within the market's time steps."""
