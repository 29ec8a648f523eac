"""From a model to its result, stage by stage."""
