"""Explaining any model, and carrying what a net has learned back into a GLM. These names are public."""

from pricing_core.explaining.distilling import distil
from pricing_core.explaining.effects import contributions, importance, partial_dependence
from pricing_core.explaining.embeddings import embedding, with_embeddings

__all__ = ["contributions", "distil", "embedding", "importance", "partial_dependence", "with_embeddings"]
