"""A model without its data: parameters, populations and what is reported."""
