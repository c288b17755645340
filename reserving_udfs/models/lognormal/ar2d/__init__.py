"""Kim's two-dimensional autoregression of log increments."""
