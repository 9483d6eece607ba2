"""Closed-form models that stand beside the Pitzer equations."""
