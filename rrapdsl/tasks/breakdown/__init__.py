"""What reports say beyond a result's fields: a design's bill, failures, steps and runners-up."""
