"""The paper's Monte Carlo study, with real fits and real resampling."""
