"""Any scikit-learn classifier, over causal windows, with our thresholds."""
