"""From estimates to intervals: the pooling of imputed tables, and the union."""
