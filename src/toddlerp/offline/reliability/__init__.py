"""How far scores can be trusted: `reliability` and `retest`."""
