"""Steps that replay bidding policies on past days."""
