"""What an estimator returns: draws, intervals, diagnostics and verdicts."""
