"""The soundness campaign that scripts/campaign runs."""
