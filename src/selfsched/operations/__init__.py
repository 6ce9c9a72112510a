"""The trader's jobs: offer, dispatch, settle and backtest."""
