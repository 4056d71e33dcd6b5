"""Colonel Blotto: players divide budgets among battlefields."""
