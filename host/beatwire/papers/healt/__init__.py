"""HEAL-T, after Mayor Torres et al. 2016."""
