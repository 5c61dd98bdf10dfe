"""From a model's equations to built libraries."""
