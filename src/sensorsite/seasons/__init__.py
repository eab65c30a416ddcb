"""What changes from season to season: an earlier network's worth, the scores, and each site's value."""
