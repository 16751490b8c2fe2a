"""Learn the bands and Γ from observed days, and hold a plan against those days."""
