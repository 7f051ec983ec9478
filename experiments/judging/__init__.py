"""From records to verdicts, ratios and tables. No code of any solver takes part."""
