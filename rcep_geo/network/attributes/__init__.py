"""What the fields and tags of a road source say: class, access, lanes and speed."""
