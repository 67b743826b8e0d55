"""The results that users hold, which can check, save and report themselves."""
