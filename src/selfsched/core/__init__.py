"""The plant, the market, trees, schedules and the audit."""
