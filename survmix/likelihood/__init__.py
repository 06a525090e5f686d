"""Part of survmix."""
