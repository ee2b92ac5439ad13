"""Many small views in the same passes, as cells of one atlas."""
