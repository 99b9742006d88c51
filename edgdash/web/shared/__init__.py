"""What several pages need, kept below them so that no page imports another."""
