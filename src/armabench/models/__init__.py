"""Models of a stationary ARMA process, and the state-space realization that they share."""
