"""The backtest: bidding policies replayed on past days."""
